// Samples and taps are taken in units of 8, and outputs in blocks of 4 units. With S_j for a stream
// S from unit j of the block on, and a product for a convolution of 8 taps, the outputs are
//   y_0 = a S_0 + b S_-1 = (a + b) S_0 - b E_0
//   y_1 = a S_1 + b S_0  = (a + b) S_0 + a E_1,    where E_j = S_j - S_j-1.
// The same holds for pairs of units, with D_j = S_j - S_j-2 in the place of E.
#include "kernels/channel/filter_bank.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/filter_bank.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

constexpr int unit = 16, block = 4 * unit; // in floats
constexpr int tile_blocks = HWY_TARGET == HWY_AVX2 ? 2 : 4, tile_filters = 4;

// A chunk after one block of its past.
struct Stream {
    alignas(64) float values[block + 2 * chunk_samples];
    const float* at(int index) const { return values + block + index; }
};

// A vector for each filter and block.
template <int filters>
struct Tile {
    Real sums[filters * tile_blocks];

    template <class Body>
    static HWY_INLINE void each(const Body& body)
    {
        DISPERSIVE_UNROLL
        for (int i = 0; i < filters * tile_blocks; ++i)
            body(i, i / tile_blocks, i % tile_blocks);
    }

    // Writes the product plus any `bases` to `to`, whose filters and blocks are `strides` apart.
    template <class... Bases>
    static HWY_INLINE void convolve(const float* stream, const float* weights, ptrdiff_t all,
                                    float* to, ptrdiff_t filter_stride, ptrdiff_t block_stride,
                                    const Bases*... bases)
    {
        Real sums[filters * tile_blocks];
        each([&](int i, int filter, int b)
                 DISPERSIVE_BODY { sums[i] = load(stream + b * block) * splat(weights[filter]); });
        for (int l = 1; l < 8; ++l) {
            stream -= 2, weights += all;
            each([&](int i, int filter, int b) DISPERSIVE_BODY {
                sums[i] = hn::MulAdd(load(stream + b * block), splat(weights[filter]), sums[i]);
            });
        }
        each([&](int i, int filter, int b) DISPERSIVE_BODY {
            store((sums[i] + ... + bases->sums[i]), to + filter * filter_stride + b * block_stride);
        });
    }
};

struct Streams {
    Stream plain, near, far, both; // S, E, D, and E of D
};

template <int filters>
void run_tile(const Streams& streams, int at, const float* weights, int all, float* out,
              ptrdiff_t stride)
{
    Tile<filters> shared, halves[2];
    const auto keep = [&](const float* stream, auto& tile, auto*... bases) DISPERSIVE_BODY {
        tile.convolve(stream, weights, all, reinterpret_cast<float*>(tile.sums),
                      tile_blocks * lanes, lanes, bases...);
        weights += 8 * all;
    };
    keep(streams.plain.at(at), shared);
    for (int i = 0; i < 2; ++i)
        keep(streams.near.at(at + i * unit), halves[i], &shared);
    for (int pair = at; pair < at + block; pair += 2 * unit) {
        keep(streams.far.at(pair), shared);
        for (int i = 0; i < 2; ++i, weights += 8 * all)
            shared.convolve(streams.both.at(pair + i * unit), weights, all, out + pair + i * unit,
                            stride, block, &shared, &halves[i]);
    }
}

} // namespace

// `count` outputs from a block's start on, rounded up to at most a chunk.
void run_filters(const float* re, const float* im, int count, const float* weights, int filters,
                 cfloat* outputs, size_t stride)
{
    const int size = int(round_up(2 * count, tile_blocks * block));
    Streams streams;
    float* const plain = streams.plain.values;
    for (int i = 0; i < block + size; i += 2 * lanes) {
        const int n = (i - block) / 2;
        store(Complex{load(re + n), load(im + n)}, reinterpret_cast<cfloat*>(plain + i));
    }
    for (int i = block - unit; i < block + size; i += lanes) {
        const Real now = load(plain + i), before = load(plain + i - unit);
        const Real far = now - load(plain + i - 2 * unit);
        store(now - before, streams.near.values + i);
        store(far, streams.far.values + i);
        store(far - (before - load(plain + i - 3 * unit)), streams.both.values + i);
    }

    constexpr decltype(&run_tile<1>) by_size[tile_filters] = {run_tile<1>, run_tile<2>, run_tile<3>,
                                                              run_tile<4>};
    for (int start = 0; start < size; start += tile_blocks * block)
        for (int at = start; at < start + unit; at += lanes)
            for (int first = 0; first < filters; first += tile_filters)
                by_size[std::min(tile_filters, filters - first) - 1](
                    streams, at, weights + first, filters, as_floats(outputs + first * stride),
                    2 * stride);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(run_filters);

FilterBank::FilterBank(const std::vector<Filter>& filters)
    : delay_(filters.front().delay), history_(int(round_up(filters.back().delay - delay_, length))),
      stride_(2 * history_ + chunk_samples + length), outputs_(filters.size() * stride_)
{
    for (const Filter& filter : filters)
        lags_.push_back(filter.delay - delay_);
    // The weights of a and b in a + b, -b and a.
    constexpr double shares[3][2] = {{1, 1}, {0, -1}, {1, 0}};
    for (const auto& of_pair : shares)
        for (const auto& of_unit : shares)
            for (int l = 0; l < 8; ++l)
                for (const Filter& filter : filters) {
                    double weight = 0;
                    for (int i = 0; i < 4; ++i)
                        weight += of_pair[i / 2] * of_unit[i % 2] * filter.weights[8 * i + l];
                    weights_.push_back(float(weight));
                }
    reset();
}

void FilterBank::reset()
{
    std::fill(outputs_.begin(), outputs_.end(), 0.0f);
    first_ = -history_;
    now_ = 0;
}

void FilterBank::run(const DelayLine& line, uint64_t sample, int count)
{
    now_ = int64_t(sample);
    const int64_t start = now_ - now_ % length;
    if (start - first_ > 2 * history_) {
        for (size_t row = 0; row < outputs_.size(); row += stride_)
            std::copy_n(&outputs_[row + (start - history_ - first_)], history_, &outputs_[row]);
        first_ = start - history_;
    }
    const auto run = HWY_DYNAMIC_DISPATCH(run_filters);
    run(line.re(start - delay_), line.im(start - delay_), int(now_ - start) + count,
        weights_.data(), int(lags_.size()), &outputs_[start - first_], stride_);
}

} // namespace gr::dispersive
#endif
