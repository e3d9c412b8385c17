// Between the carriers of a symbol and the modes of a DelayModel.
#if defined(DISPERSIVE_WIFI_MODES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_WIFI_MODES_INL_H
#undef DISPERSIVE_WIFI_MODES_INL_H
#else
#define DISPERSIVE_WIFI_MODES_INL_H
#endif

#include "kernels/burst/formats/wifi/delay_model.h"
#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

using wifi::carriers, wifi::pairs, wifi::used_pairs;

// The vectors of a symbol's carriers; the modes need no more.
constexpr int parts = carriers / lanes;

// The lower half starts at carrier 1, so that each vector mirrors one of the upper half. That
// leaves out the first carrier and takes the centre twice, and neither is used.
constexpr int first_carrier(int part) { return part * lanes + (2 * part < parts); }

HWY_INLINE Complex reversed(Complex a)
{
    return {hn::Reverse(floats, a.re), hn::Reverse(floats, a.im)};
}

HWY_INLINE void store_carriers(const Complex* values, cfloat* symbol)
{
    symbol[0] = 0;
    for (int v = 0; v < parts; ++v)
        store(finite_or_zero(values[v]), symbol + first_carrier(v));
}

// What the real and the imaginary part of a mode multiply, in sum_k conj(mode[k]) x[k].
struct PairSums {
    Complex even, odd;
};

HWY_INLINE PairSums pair_sums(Complex upper, Complex lower)
{
    return {upper + lower, {upper.im - lower.im, lower.re - upper.re}};
}

// response (parts) = gains @ modes
HWY_INLINE void expand(const wifi::DelayModel& model, const Complex* gains, Complex* response)
{
    alignas(64) float re[carriers], im[carriers];
    const int count = model.count();
    for (int g = 0; g * lanes < count; ++g) {
        store(gains[g].re, re + g * lanes);
        store(gains[g].im, im + g * lanes);
    }
    constexpr int together = 2;
    for (int first = 0; first < parts / 2; first += together) {
        PairSums sums[together];
        std::fill_n(sums, together, PairSums{complex_zero(), complex_zero()});
        const float* mode = &model.by_mode[first * lanes];
        for (int m = 0; m < count; ++m, mode += carriers) {
            const Complex gain{splat(re[m]), splat(im[m])};
            DISPERSIVE_UNROLL
            for (int i = 0; i < together; ++i)
                sums[i] = {add_product(sums[i].even, gain, load(mode + i * lanes)),
                           add_product(sums[i].odd, gain, load(mode + pairs + i * lanes))};
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < together; ++i) {
            const Complex turned{hn::Neg(sums[i].odd.im), sums[i].odd.re};
            response[parts / 2 + first + i] = sums[i].even + turned;
            response[parts / 2 - 1 - first - i] = reversed(sums[i].even - turned);
        }
    }
}

// gains = conj(modes) @ values (parts), in as many vectors as the modes fill.
HWY_INLINE void project(const wifi::DelayModel& model, const Complex* values, Complex* gains)
{
    alignas(64) float re[2][pairs], im[2][pairs];
    DISPERSIVE_UNROLL
    for (int v = 0; v < parts / 2; ++v) {
        const auto [even, odd] =
            pair_sums(values[parts / 2 + v], reversed(values[parts / 2 - 1 - v]));
        store(even.re, re[0] + v * lanes);
        store(even.im, im[0] + v * lanes);
        store(odd.re, re[1] + v * lanes);
        store(odd.im, im[1] + v * lanes);
    }
    for (int m = 0; m < model.count(); m += lanes) {
        const float* row =
            &model.by_pair[m / max_lanes * max_lanes * wifi::used_cells + m % max_lanes];
        Complex sums[4];
        std::fill_n(sums, 4, complex_zero());
        for (int p = 1; p <= used_pairs; p += 2, row += 4 * max_lanes) {
            DISPERSIVE_UNROLL
            for (int i = 0; i < 4; ++i)
                sums[i] =
                    add_product(sums[i], {splat(re[i % 2][p + i / 2]), splat(im[i % 2][p + i / 2])},
                                load(row + i * max_lanes));
        }
        gains[m / lanes] = sums[0] + sums[1] + (sums[2] + sums[3]);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
