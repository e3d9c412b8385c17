#include "kernels/modem/interpolator.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/interpolator.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void interpolate(const float* taps, size_t phases, size_t width, const float* re, const float* im,
                 SampleTime time, SampleTime step, size_t count, cfloat* out)
{
    for (size_t k = 0; k < count; ++k, time += step) {
        const uint64_t phase = (time.fraction >> 32) * phases;
        const float* row = taps + (phase >> 32) * width;
        const Real share = splat(float(uint32_t(phase)) * 0x1p-32f);
        const float *x_re = re + time.whole, *x_im = im + time.whole;
        Complex sum = complex_zero();
        for (size_t i = 0; i < width; i += lanes) {
            const Real before = load(row + i);
            const Real tap = hn::MulAdd(load(row + width + i) - before, share, before);
            sum = add_product(sum, Complex{load(x_re + i), load(x_im + i)}, tap);
        }
        out[k] = {sum_lanes(sum.re), sum_lanes(sum.im)};
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

// Kaiser's formulas for the window's shape and length fall up to 2 dB short.
constexpr double design_db = 72;
// Rows to a period of the cutoff frequency. Straight lines between them err by -77 dB.
constexpr double rows_per_period = 192;

int64_t reach_of(double pass, double stop)
{
    require(pass > 0 && stop <= 1 && stop - pass > 1e-6,
            "the filter needs 0 < pass < stop <= 1, in cycles per sample");
    return int64_t(std::ceil((design_db - 7.95) / (2 * 14.36 * (stop - pass))));
}

// libc++ has no cyl_bessel_i.
double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-10 * sum; ++k)
        sum += term *= x * x / (4.0 * k * k);
    return sum;
}

} // namespace

HWY_EXPORT(interpolate);

SampleTime SampleTime::of(double samples)
{
    const double whole = std::floor(samples);
    return {int64_t(whole), uint64_t(std::min(samples - whole, 1 - 0x1p-53) * 0x1p64)};
}

Interpolator::Interpolator(double pass, double stop)
    : reach(reach_of(pass, stop)), phases_(size_t(std::ceil(rows_per_period * (pass + stop) / 2))),
      width_(round_up(2 * reach, max_lanes)), taps_((phases_ + 1) * width_)
{
    const double band = pass + stop, beta = 0.1102 * (design_db - 8.7), peak = bessel_i0(beta);
    for (size_t phase = 0; phase <= phases_; ++phase)
        for (int64_t i = 0; i < 2 * reach; ++i) {
            const double t = double(phase) / phases_ + double(reach - 1 - i), u = t / reach;
            const double sinc = t == 0 ? band : std::sin(M_PI * band * t) / (M_PI * t);
            const double window = bessel_i0(beta * std::sqrt(std::max(1 - u * u, 0.0))) / peak;
            taps_[phase * width_ + i] = float(sinc * window);
        }
}

void Interpolator::operator()(const float* re, const float* im, SampleTime first, SampleTime step,
                              size_t count, cfloat* out) const
{
    first.whole -= reach - 1;
    HWY_DYNAMIC_DISPATCH(interpolate)(taps_.data(), phases_, width_, re, im, first, step, count,
                                      out);
}

} // namespace gr::dispersive
#endif
