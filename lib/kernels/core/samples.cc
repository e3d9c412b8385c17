#include "kernels/core/samples.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/core/samples.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void usable(const cfloat* in, size_t count, cfloat* out)
{
    const Real limit = splat(1e12f);
    for (size_t n = 0; n < count; n += lanes) {
        // As a rule all are usable, and I and Q need not be parted.
        if (n + lanes <= count) {
            const Real low = load(as_floats(in + n)), high = load(as_floats(in + n) + lanes);
            if (HWY_LIKELY(
                    hn::AllTrue(floats, hn::And(hn::Abs(low) < limit, hn::Abs(high) < limit)))) {
                store(low, as_floats(out + n));
                store(high, as_floats(out + n) + lanes);
                continue;
            }
        }
        const Complex x = load(in + n, count - n);
        const auto good = hn::And(hn::Abs(x.re) < limit, hn::Abs(x.im) < limit);
        store({hn::IfThenElseZero(good, x.re), hn::IfThenElseZero(good, x.im)}, out + n, count - n);
    }
}

cfloat mean(const cfloat* samples, size_t count)
{
    const Complex pivot = splat(samples[0]);
    Complex sum = complex_zero();
    size_t n = 0;
    for (; n + lanes <= count; n += lanes)
        sum = sum + (load(samples + n) - pivot);
    cfloat total(sum_lanes(sum.re), sum_lanes(sum.im));
    for (; n < count; ++n)
        total += samples[n] - samples[0];
    return samples[0] + total / float(count);
}

double energy(const cfloat* samples, size_t count)
{
    Real sum = zero();
    for (size_t n = 0; n < count; n += lanes)
        sum += norm(load(samples + n, count - n));
    return sum_lanes(sum);
}

// I and Q are treated alike, so they need not be parted.
void energies(const cfloat* samples, cfloat dc, size_t size, size_t blocks, float* out)
{
    cfloat repeated[lanes];
    std::fill_n(repeated, lanes, dc);
    const Real low = load(as_floats(repeated)), high = load(as_floats(repeated) + lanes);
    for (size_t i = 0; i < blocks; ++i, samples += size) {
        Real first = zero(), second = zero();
        size_t n = 0;
        for (; n + lanes <= size; n += lanes) {
            const Real a = load(as_floats(samples + n)) - low;
            const Real b = load(as_floats(samples + n) + lanes) - high;
            first = hn::MulAdd(a, a, first);
            second = hn::MulAdd(b, b, second);
        }
        out[i] = sum_lanes(first + second);
        for (; n < size; ++n)
            out[i] += std::norm(samples[n] - dc);
    }
}

float peak(const cfloat* samples, size_t count)
{
    Real most = zero();
    for (size_t n = 0; n < count; n += lanes)
        most = hn::Max(most, norm(load(samples + n, count - n)));
    return std::sqrt(hn::GetLane(hn::MaxOfLanes(floats, most)));
}

void product(const cfloat* a, const cfloat* b, size_t count, cfloat* out)
{
    for (size_t n = 0; n < count; n += lanes)
        store(load(a + n, count - n) * load(b + n, count - n), out + n, count - n);
}

// The phase moves on in double precision from one run of samples to the next, so it cannot drift.
void shift(const cfloat* in, size_t count, cfloat dc, double frequency, float gain, cfloat* out)
{
    constexpr size_t run = 2 * max_lanes;
    const std::complex<double> step = std::polar(1.0, -2 * M_PI * frequency);
    std::complex<double> run_step = 1, start = gain;
    float re[run], im[run];
    for (size_t i = 0; i < run; ++i, run_step *= step) {
        re[i] = float(run_step.real());
        im[i] = float(run_step.imag());
    }
    for (size_t first = 0; first < count; first += run, start *= run_step) {
        const Complex phasor = splat(cfloat(start));
        for (size_t i = 0, n = first; i < run && n < count; i += lanes, n += lanes) {
            const Complex turn = phasor * Complex{load(re + i), load(im + i)};
            store((load(in + n, count - n) - splat(dc)) * turn, out + n, count - n);
        }
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(usable);
HWY_EXPORT(mean);
HWY_EXPORT(energy);
HWY_EXPORT(energies);
HWY_EXPORT(peak);
HWY_EXPORT(product);
HWY_EXPORT(shift);

void copy_usable(const cfloat* in, size_t count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(usable)(in, count, out);
}

cfloat mean_of(const cfloat* samples, size_t count)
{
    return count ? HWY_DYNAMIC_DISPATCH(mean)(samples, count) : 0;
}

double energy_of(const cfloat* samples, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(energy)(samples, count);
}

void block_energies(const cfloat* samples, cfloat dc, size_t size, size_t blocks, float* out)
{
    HWY_DYNAMIC_DISPATCH(energies)(samples, dc, size, blocks, out);
}

void limit_peak(cfloat* samples, size_t count, float highest)
{
    if (const float found = HWY_DYNAMIC_DISPATCH(peak)(samples, count); found > highest)
        shift_down(samples, count, 0, 0, highest / found, samples);
}

std::vector<cfloat> hann_window(int size)
{
    std::vector<cfloat> window(size);
    for (int n = 0; n < size; ++n)
        window[n] = float(0.5 - 0.5 * std::cos(2 * M_PI * n / size));
    return window;
}

void multiply(const cfloat* a, const cfloat* b, size_t count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(product)(a, b, count, out);
}

void shift_down(const cfloat* in, size_t count, cfloat dc, double frequency, float gain,
                cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(shift)(in, count, dc, frequency, gain, out);
}

} // namespace gr::dispersive
#endif
