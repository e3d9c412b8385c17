#include "kernels/channel/delay_line.h"

#include "kernels/core/targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/delay_line.cc"
#include <hwy/foreach_target.h>

#include "kernels/channel/chunk-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void split_samples(const cfloat* samples, size_t count, float* re, float* im)
{
    for (size_t n = 0; n < count; n += lanes) {
        const Complex value = load(samples + n, count - n);
        store(value.re, re + n);
        store(value.im, im + n);
    }
}

// Halves two vectors by adding neighbours.
HWY_INLINE Real fold(Real low, [[maybe_unused]] Real high)
{
#if HWY_TARGET == HWY_SCALAR
    return low;
#else
    return hn::ConcatEven(floats, high, low) + hn::ConcatOdd(floats, high, low);
#endif
}

// Sample i of `size` is the sum of the i-th group of lanes / size lanes.
template <int size>
HWY_INLINE Complex weighted(const float* sincs, const float* re, const float* im,
                            const int32_t* steps, const float* rests)
{
    if constexpr (size > 1) {
        constexpr int half = size / 2;
        const Complex low = weighted<half>(sincs, re, im, steps, rests);
        const Complex high = weighted<half>(sincs, re, im, steps + half, rests + half);
        return {fold(low.re, high.re), fold(low.im, high.im)};
    } else {
        static_assert(Sincs::phases == 256);
        const float* row = sincs + (*steps & 255) * Sincs::length;
        const ptrdiff_t first = (*steps >> 8) - Sincs::before;
        Complex sum = complex_zero();
        DISPERSIVE_UNROLL
        for (int l = 0; l < Sincs::length; l += lanes) {
            const Real below = load(row + l), above = load(row + Sincs::length + l);
            sum = add_product(sum, Complex{load(re + first + l), load(im + first + l)},
                              hn::MulAdd(above - below, splat(*rests), below));
        }
        return sum;
    }
}

// re and im point to sample `base`, and places are kept from `low` to `high` samples after it.
void read_between(const float* sincs, const float* re, const float* im, const double* places,
                  double base, double low, double high, int count, Planes& values)
{
    int32_t steps[chunk_samples];
    float rests[chunk_samples];
    const hn::CappedTag<double, max_lanes / 2> doubles;
    const hn::Rebind<int32_t, decltype(doubles)> integers;
    const hn::Rebind<float, decltype(doubles)> singles;
    for (int n = 0; n < int(round_up(count, lanes)); n += int(hn::Lanes(doubles))) {
        const auto place = hn::Clamp(hn::LoadU(doubles, places + n) - hn::Set(doubles, base),
                                     hn::Set(doubles, low), hn::Set(doubles, high)) *
                           hn::Set(doubles, Sincs::phases);
        const auto step = hn::Floor(place);
        hn::StoreU(hn::DemoteTo(integers, step), integers, steps + n);
        hn::StoreU(hn::DemoteTo(singles, place - step), singles, rests + n);
    }
    for (int n = 0; n < count; n += lanes) {
        const Complex value = weighted<lanes>(sincs, re, im, steps + n, rests + n);
        store(value, values, n);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(split_samples);
HWY_EXPORT(read_between);

// Long enough that moving the past back is rare.
DelayLine::DelayLine(size_t zeros)
    : zeros_(round_up(zeros + Sincs::length, max_lanes)), re_(4 * zeros_ + 4 * chunk_samples),
      im_(re_.size())
{
    reset();
}

void DelayLine::reset()
{
    first_ = oldest_ = end_ = -zeros_;
    append_zeros(zeros_);
}

// Returns where the new samples go.
size_t DelayLine::make_room(size_t count)
{
    if (end_ - first_ + count + chunk_samples > re_.size()) {
        const int64_t dropped = (oldest_ - first_) / max_lanes * max_lanes;
        first_ += dropped;
        for (Buffer<float>* plane : {&re_, &im_}) {
            std::memmove(plane->data(), plane->data() + dropped, (end_ - first_) * sizeof(float));
            at_least(*plane, 2 * (end_ - first_) + count + chunk_samples);
        }
    }
    end_ += count;
    return end_ - count - first_;
}

void DelayLine::append(const cfloat* samples, size_t count)
{
    const size_t at = make_room(count);
    HWY_DYNAMIC_DISPATCH(split_samples)(samples, count, &re_[at], &im_[at]);
}

void DelayLine::append(const Planes& samples, int count)
{
    const size_t at = make_room(count);
    std::copy_n(samples.re, count, &re_[at]);
    std::copy_n(samples.im, count, &im_[at]);
}

void DelayLine::append_zeros(size_t count)
{
    const size_t at = make_room(count);
    std::fill_n(&re_[at], count, 0.0f);
    std::fill_n(&im_[at], count, 0.0f);
}

void DelayLine::read(const Sincs& sincs, const double* places, int count, Planes& values) const
{
    // Steps between samples are counted in 32 bits.
    constexpr double farthest = 1 << 22;
    const double low = double(first_ + Sincs::before), high = double(end_ - Sincs::after);
    const double base = std::clamp(std::floor(places[0]), low, std::max(low, high));
    const auto read = HWY_DYNAMIC_DISPATCH(read_between);
    read(sincs.rows.data(), re(int64_t(base)), im(int64_t(base)), places, base,
         std::max(low - base, -farthest), std::clamp(high - base, 0.0, farthest), count, values);
}

} // namespace gr::dispersive
#endif
