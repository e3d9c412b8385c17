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

void add_path(const Planes& gains, Samples samples, int count, Planes& sum)
{
    for (int n = 0; n < count; n += lanes)
        store(add_product(load(sum, n), load(gains, n), load(samples, n)), sum, n);
}

// sums holds, for each vector of samples, a vector for each tap.
void add_taps(const std::vector<float>& weights, int first, const Planes& gains, int count,
              int taps, float* sums)
{
    const float* const weight = weights.data();
    const int size = int(weights.size());
    Complex* row = reinterpret_cast<Complex*>(sums) + first;
    for (int n = 0; n < count; n += lanes, row += taps) {
        const Complex gain = load(gains, n);
        for (int l = 0; l < size; ++l)
            row[l] = add_product(row[l], gain, splat(weight[l]));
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

HWY_EXPORT(add_path);
HWY_EXPORT(add_taps);
HWY_EXPORT(write_taps);

TapFilter::TapFilter(GainSource& gains, const std::vector<float>& filters, TapCourse* course,
                     const Sincs& sincs)
    : gains_(gains), course_(course), sincs_(sincs)
{
    require(gains.rays() > 0 && filters.size() % gains.paths == 0, "filters must be (paths, taps)");
    require(!course || course->tracks == gains.paths, "the course must have a track for each path");
    require(!moves() || filters.empty(), "paths take their delays from filters or from a course");
    if (filters.empty()) {
        taps_ = !moves() ? gains.paths : course->runs_away ? 1 : course->reach + Sincs::after;
        for (int path = 0; path < gains.paths; ++path)
            paths_.push_back({path, {1}, {}});
        return;
    }
    taps_ = int(filters.size() / gains.paths);
    for (auto filter = filters.begin(); filter != filters.end(); filter += taps_) {
        auto first = filter, end = filter + taps_;
        while (end - first > 1 && end[-1] == 0)
            --end;
        while (end - first > 1 && *first == 0)
            ++first;
        paths_.push_back({int(first - filter), {first, end}, {}});
    }
    make_banks();
}

void TapFilter::make_banks()
{
    std::vector<std::pair<int, Path*>> pieces;
    for (Path& path : paths_)
        if (path.weights != std::vector<float>{1})
            for (size_t l = 0; l < path.weights.size(); l += FilterBank::length)
                pieces.emplace_back(path.first + int(l), &path);
    std::sort(pieces.begin(), pieces.end());

    std::vector<FilterBank::Filter> filters;
    for (size_t i = 0; i < pieces.size(); ++i) {
        const auto [delay, path] = pieces[i];
        const size_t done = delay - path->first;
        std::copy_n(&path->weights[done],
                    std::min<size_t>(FilterBank::length, path->weights.size() - done),
                    filters.emplace_back(FilterBank::Filter{delay, {}}).weights);
        path->pieces.push_back(int(i));
        if (filters.size() == FilterBank::most || i + 1 == pieces.size()) {
            for (int tx = 0; tx < gains_.tx; ++tx)
                banks_.emplace_back(filters);
            filters.clear();
        }
    }
}

void TapFilter::reset()
{
    for (FilterBank& bank : banks_)
        bank.reset();
}

inline Samples TapFilter::delayed(const DelayLine& line, size_t tx, uint64_t sample,
                                  const Path& path, size_t piece) const
{
    if (path.pieces.empty())
        return {line.re(int64_t(sample) - path.first), line.im(int64_t(sample) - path.first)};
    const int index = path.pieces[piece];
    const FilterBank& bank = banks_[index / FilterBank::most * gains_.tx + tx];
    return {nullptr, nullptr, bank.output(index % FilterBank::most)};
}

// Whether the sum is one of curves that are in step, times delayed samples. That gives the same
// bits as the general way, without a gain ever being stored.
bool TapFilter::find_products(const std::vector<DelayLine>& lines, uint64_t sample, int rx)
{
    Curve::Product* product = at_least(products_, lines.size() * paths_.size());
    size_t ray = rx * products_.size();
    for (size_t tx = 0; tx < lines.size(); ++tx)
        for (const Path& path : paths_) {
            Curve* curve = product->curve = gains_.curve(ray++);
            if (!curve || !curve->is_in_step_with(*products_[0].curve) || path.pieces.size() > 1)
                return false;
            product++->samples = delayed(lines[tx], tx, sample, path, 0);
        }
    return true;
}

void TapFilter::add_moving_taps(int path, uint64_t sample, int count, const Planes* rotation,
                                cfloat* taps) const
{
    const size_t stride = size_t(gains_.rx) * gains_.tx * taps_;
    for (int n = 0; n < count; ++n) {
        cfloat gain(gain_.re[n], gain_.im[n]);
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
    for (size_t i = 0; rx == 0 && i < banks_.size(); ++i)
        banks_[i].run(lines[i % lines.size()], sample, span.count);
    if (!course_ && !all_taps && find_products(lines, sample, rx))
        return Curve::render_sum(products_, span, sum);

    const auto add = HWY_DYNAMIC_DISPATCH(add_path);
    const auto add_to_taps = HWY_DYNAMIC_DISPATCH(add_taps);
    const auto finish_taps = HWY_DYNAMIC_DISPATCH(write_taps);
    const size_t stride = size_t(gains_.rx) * gains_.tx * taps_;
    if (all_taps && !moves())
        at_least(tap_sums_, 2 * chunk_samples * taps_);
    sum.fill(0);
    for (size_t tx = 0; tx < lines.size(); ++tx) {
        const size_t pair = rx * lines.size() + tx;
        cfloat* taps = all_taps ? all_taps + pair * taps_ : nullptr;
        for (int n = 0; taps && moves() && n < span.count; ++n)
            std::fill_n(taps + n * stride, taps_, 0.0f);
        for (int p = 0; p < gains_.paths; ++p) {
            gains_.render(pair * gains_.paths + p, span, gain_);
            if (course_)
                course_->turn(p, gain_);
            if (moves()) {
                lines[tx].read(sincs_, course_->places(p), span.count, moved_);
                add(gain_, {moved_.re, moved_.im}, span.count, sum);
                if (taps)
                    add_moving_taps(p, sample, span.count, rotation, taps);
                continue;
            }
            const Path& path = paths_[p];
            for (size_t piece = 0; piece == 0 || piece < path.pieces.size(); ++piece)
                add(gain_, delayed(lines[tx], tx, sample, path, piece), span.count, sum);
            if (taps)
                add_to_taps(path.weights, path.first, gain_, span.count, taps_, tap_sums_.data());
        }
        if (taps && !moves())
            finish_taps(tap_sums_.data(), rotation, span.count, taps_, stride, taps);
    }
}

} // namespace gr::dispersive
#endif
