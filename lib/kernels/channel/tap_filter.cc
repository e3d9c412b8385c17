#include "kernels/channel/tap_filter.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/tap_filter.cc"
#include <hwy/foreach_target.h>

#include "kernels/channel/chunk-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

using Bundle = TapFilter::Bundle;

// sum[n] += sum_p gain_p[n] sum_l filter_p[l] x[n - l], on `width` vectors at once.
template <int paths, int width>
void add_paths(const Bundle& bundle, const float* re, const float* im, const Planes* gains,
               int count, Planes& sum)
{
    for (int n = 0; n < count; n += width * lanes) {
        Complex delayed[width * paths];
        DISPERSIVE_UNROLL
        for (int i = 0; i < width * paths; ++i)
            delayed[i] = complex_zero();
        const float* weights = bundle.weights.data();
        for (ptrdiff_t l = bundle.first; l < bundle.end; ++l, weights += paths) {
            DISPERSIVE_UNROLL
            for (int v = 0; v < width; ++v) {
                const Complex x{load(re + (n - l) + v * lanes), load(im + (n - l) + v * lanes)};
                DISPERSIVE_UNROLL
                for (int p = 0; p < paths; ++p)
                    delayed[v * paths + p] =
                        add_product(delayed[v * paths + p], x, splat(weights[p]));
            }
        }
        DISPERSIVE_UNROLL
        for (int v = 0; v < width; ++v) {
            const int at = n + v * lanes;
            Complex total = load(sum, at);
            DISPERSIVE_UNROLL
            for (int p = 0; p < paths; ++p)
                total = add_product(total, load(gains[p], at), delayed[v * paths + p]);
            store(total, sum, at);
        }
    }
}

void add_bundle(const Bundle& bundle, const float* re, const float* im, const Planes* gains,
                int count, Planes& sum)
{
    // Enough sums to keep the adders busy, but no more than the registers hold.
    constexpr int width = HWY_TARGET == HWY_AVX2 ? 1 : 2;
    constexpr decltype(&add_bundle) by_size[Bundle::most] = {
        add_paths<1, 4>, add_paths<2, 2>, add_paths<3, width>, add_paths<4, width>};
    by_size[bundle.size - 1](bundle, re, im, gains, count, sum);
}

// sums holds, for each vector of samples, a vector for each tap.
void add_taps(const Bundle& bundle, const Planes* gains, int count, int taps, float* sums)
{
    const int first = bundle.first, end = bundle.end, size = bundle.size;
    Complex* row = reinterpret_cast<Complex*>(sums);
    for (int n = 0; n < count; n += lanes, row += taps)
        for (int p = 0; p < bundle.size; ++p) {
            const Complex gain = load(gains[p], n);
            const float* weight = bundle.weights.data() + p;
            for (int l = first; l < end; ++l, weight += size)
                row[l] = add_product(row[l], gain, splat(*weight));
        }
}

// Leaves the sums at zero.
void write_taps(float* sums, const Planes* rotation, int count, int taps, size_t stride,
                cfloat* out)
{
    Complex* row = reinterpret_cast<Complex*>(sums);
    for (int n = 0; n < count; n += lanes, row += taps) {
        for (int l = 0; rotation && l < taps; ++l)
            row[l] = row[l] * load(*rotation, n);
        from_lanes(row, taps, out + n * stride, stride, std::min(lanes, count - n));
        for (int l = 0; l < taps; ++l)
            row[l] = complex_zero();
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(add_bundle);
HWY_EXPORT(add_taps);
HWY_EXPORT(write_taps);

namespace
{

using Bundle = TapFilter::Bundle;

std::vector<Bundle> bundled(const std::vector<float>& filters, int taps)
{
    std::vector<Bundle> singles, bundles;
    for (size_t path = 0; path < filters.size() / taps; ++path) {
        const float* filter = &filters[path * taps];
        int first = 0, end = taps;
        while (end > 0 && filter[end - 1] == 0)
            --end;
        while (first < end && filter[first] == 0)
            ++first;
        singles.push_back({1, first, end, {int(path)}, {}});
    }
    std::stable_sort(singles.begin(), singles.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (const Bundle& single : singles) {
        const auto open = std::find_if(bundles.begin(), bundles.end(), [&](const auto& bundle) {
            const int shared = std::min(bundle.end, single.end) - single.first;
            return bundle.size < bundle.most &&
                   2 * shared > std::max(bundle.end, single.end) - bundle.first;
        });
        if (open == bundles.end()) {
            bundles.push_back(single);
            continue;
        }
        open->end = std::max(open->end, single.end);
        open->paths[open->size++] = single.paths[0];
    }
    for (Bundle& bundle : bundles)
        for (int l = bundle.first; l < bundle.end; ++l)
            for (int p = 0; p < bundle.size; ++p)
                bundle.weights.push_back(filters[size_t(bundle.paths[p]) * taps + l]);
    return bundles;
}

} // namespace

TapFilter::TapFilter(GainSource& gains, const std::vector<float>& filters, TapCourse* course,
                     const Sincs& sincs)
    : gains_(gains), course_(course), sincs_(sincs), has_plain_taps_(!course)
{
    require(gains.rays() > 0 && filters.size() % gains.paths == 0, "filters must be (paths, taps)");
    require(!course || course->tracks == gains.paths, "the course must have a track for each path");
    require(!moves() || filters.empty(), "paths take their delays from filters or from a course");
    if (!filters.empty()) {
        taps_ = int(filters.size() / gains.paths);
        bundles_ = bundled(filters, taps_);
        for (const Bundle& bundle : bundles_)
            has_plain_taps_ &= bundle.weights == std::vector<float>(bundle.size, 1);
        return;
    }
    taps_ = !moves() ? gains.paths : course->runs_away ? 1 : course->reach + Sincs::after;
    for (int path = 0; path < gains.paths; ++path) {
        const int tap = moves() ? 0 : path;
        bundles_.push_back({1, tap, tap + 1, {path}, {1}});
    }
}

// Whether the sum is one of curves that are in step, times delayed samples. That gives the same
// bits as the general way, without a gain ever being stored.
bool TapFilter::find_products(const std::vector<DelayLine>& lines, uint64_t sample, int rx)
{
    Curve::Product* product = at_least(products_, lines.size() * gains_.paths);
    size_t pair = rx * lines.size();
    for (const DelayLine& line : lines) {
        for (const Bundle& bundle : bundles_)
            for (int p = 0; p < bundle.size; ++p) {
                product->curve = gains_.curve(pair * gains_.paths + bundle.paths[p]);
                if (!product->curve || !product->curve->is_in_step_with(*products_[0].curve))
                    return false;
                product->re = line.re(int64_t(sample) - bundle.first);
                product->im = line.im(int64_t(sample) - bundle.first);
                ++product;
            }
        ++pair;
    }
    return true;
}

void TapFilter::add_moving_taps(int path, uint64_t sample, int count, const Planes* rotation,
                                cfloat* taps) const
{
    const size_t stride = size_t(gains_.rx) * gains_.tx * taps_;
    for (int n = 0; n < count; ++n) {
        cfloat gain(gain_[0].re[n], gain_[0].im[n]);
        if (rotation)
            gain *= cfloat(rotation->re[n], rotation->im[n]);
        const double place = course_->places(path)[n], whole = std::floor(place);
        const double step = (place - whole) * Sincs::phases;
        const int phase = std::min(int(step), Sincs::phases - 1);
        const float *row = &sincs_.rows[phase * Sincs::length], rest = float(step - phase);
        const int oldest = int(double(sample + n) - whole) + Sincs::before;
        for (int k = 0; k < std::min(Sincs::length, oldest + 1); ++k)
            taps[n * stride + oldest - k] +=
                gain * (row[k] + rest * (row[k + Sincs::length] - row[k]));
    }
}

void TapFilter::apply(const std::vector<DelayLine>& lines, uint64_t sample, ChunkPart span, int rx,
                      Planes& sum, const Planes* rotation, cfloat* all_taps)
{
    if (has_plain_taps_ && !all_taps && find_products(lines, sample, rx))
        return Curve::render_sum(products_, span, sum);

    const auto add = HWY_DYNAMIC_DISPATCH(add_bundle);
    const auto add_to_taps = HWY_DYNAMIC_DISPATCH(add_taps);
    const auto finish_taps = HWY_DYNAMIC_DISPATCH(write_taps);
    const size_t stride = size_t(gains_.rx) * gains_.tx * taps_;
    if (all_taps && !moves())
        at_least(tap_sums_, 2 * chunk_samples * taps_);
    sum.fill(0);
    size_t pair = rx * lines.size();
    for (const DelayLine& line : lines) {
        cfloat* taps = all_taps ? all_taps + pair * taps_ : nullptr;
        for (int n = 0; taps && moves() && n < span.count; ++n)
            std::fill_n(taps + n * stride, taps_, 0.0f);
        for (const Bundle& bundle : bundles_) {
            for (int p = 0; p < bundle.size; ++p) {
                gains_.render(pair * gains_.paths + bundle.paths[p], span, gain_[p]);
                if (course_)
                    course_->turn(bundle.paths[p], gain_[p]);
            }
            if (moves()) {
                line.read(sincs_, course_->places(bundle.paths[0]), span.count, moved_);
                add(bundle, moved_.re, moved_.im, gain_, span.count, sum);
                if (taps)
                    add_moving_taps(bundle.paths[0], sample, span.count, rotation, taps);
            } else {
                add(bundle, line.re(sample), line.im(sample), gain_, span.count, sum);
                if (taps)
                    add_to_taps(bundle, gain_, span.count, taps_, tap_sums_.data());
            }
        }
        if (taps && !moves())
            finish_taps(tap_sums_.data(), rotation, span.count, taps_, stride, taps);
        ++pair;
    }
}

} // namespace gr::dispersive
#endif
