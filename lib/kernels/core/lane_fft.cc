#include "kernels/core/fft.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/core/lane_fft.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/lane_fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr int largest_radix = 61;

namespace
{

// Exchanging re and im on both sides turns the forward transform into the backward one.
struct Strided {
    Real *re, *im;
    size_t step;

    Strided(const Complex* first, size_t stride, bool exchanged = false)
        : re(reinterpret_cast<Real*>(const_cast<Complex*>(first)) + exchanged),
          im(exchanged ? re - 1 : re + 1), step(2 * stride)
    {
    }
    HWY_INLINE Complex get(size_t i) const { return {re[i * step], im[i * step]}; }
    HWY_INLINE void set(size_t i, Complex value) const
    {
        re[i * step] = value.re;
        im[i * step] = value.im;
    }
};

HWY_INLINE Complex times_minus_j(Complex a) { return {a.im, hn::Neg(a.re)}; }

HWY_INLINE void butterfly_4(const Complex* in, size_t stride, Complex* out)
{
    const Complex even_sum = in[0] + in[2 * stride], even_difference = in[0] - in[2 * stride];
    const Complex odd_sum = in[stride] + in[3 * stride];
    const Complex odd_difference = times_minus_j(in[stride] - in[3 * stride]);
    out[0] = even_sum + odd_sum;
    out[1] = even_difference + odd_difference;
    out[2] = even_sum - odd_sum;
    out[3] = even_difference - odd_difference;
}

HWY_INLINE void butterfly_8(const Complex* in, Complex* out)
{
    Complex even[4], odd[4];
    butterfly_4(in, 2, even);
    butterfly_4(in + 1, 2, odd);
    odd[1] = (odd[1] + times_minus_j(odd[1])) * splat(0.70710678f);
    odd[2] = times_minus_j(odd[2]);
    odd[3] = (times_minus_j(odd[3]) - odd[3]) * splat(0.70710678f);
    DISPERSIVE_UNROLL
    for (int k = 0; k < 4; ++k) {
        out[k] = even[k] + odd[k];
        out[k + 4] = even[k] - odd[k];
    }
}

// Outputs k and radix - k share their cosine and sine sums. Overwrites in.
HWY_INLINE void butterfly_odd(int radix, const cfloat* roots, Complex* in, Complex* out)
{
    out[0] = in[0];
#pragma GCC unroll 3
    for (int n = 1; n <= radix / 2; ++n) {
        const Complex sum = in[n] + in[radix - n];
        in[radix - n] = in[n] - in[radix - n];
        in[n] = sum;
        out[0] = out[0] + sum;
    }
#pragma GCC unroll 3
    for (int k = 1; k <= radix / 2; ++k) {
        Complex cosines = in[0], sines = complex_zero();
        int turn = 0;
#pragma GCC unroll 3
        for (int n = 1; n <= radix / 2; ++n) {
            turn += turn + k < radix ? k : k - radix;
            cosines = add_product(cosines, in[n], splat(roots[turn].real()));
            sines = add_product(sines, in[radix - n], splat(roots[turn].imag()));
        }
        out[k] = cosines - times_minus_j(sines);
        out[radix - k] = cosines + times_minus_j(sines);
    }
}

// One Stockham pass, after passes whose radices multiply to `done`. Radix 0 is any odd one.
template <int Radix>
HWY_NOINLINE void pass(const LaneFft& plan, int any_radix, int done, Strided from, Strided to)
{
    constexpr int capacity = Radix ? Radix : largest_radix;
    const int radix = Radix ? Radix : any_radix, span = plan.size / radix;
    const cfloat* twiddles = plan.roots.data();
    cfloat roots[capacity];
    for (int n = 0; n < radix; ++n)
        roots[n] = twiddles[n * span];
    for (int first = 0; first < span; first += done)
        for (int i = 0; i < done; ++i) {
            Complex in[capacity], out[capacity];
            in[0] = from.get(first + i);
#pragma GCC unroll 8
            for (int n = 1; n < radix; ++n)
                in[n] = from.get(first + i + n * span);
            if constexpr (Radix == 2) {
                out[0] = in[0] + in[1];
                out[1] = in[0] - in[1];
            } else if constexpr (Radix == 4) {
                butterfly_4(in, 1, out);
            } else if constexpr (Radix == 8) {
                butterfly_8(in, out);
            } else {
                butterfly_odd(radix, roots, in, out);
            }
            const int at = first * radix + i;
            to.set(at, out[0]);
#pragma GCC unroll 8
            for (int k = 1; k < radix; ++k)
                to.set(at + k * done, first ? out[k] * splat(twiddles[first * k]) : out[k]);
        }
}

void convolve_with_chirp(LaneFft& plan, Strided in, Strided out)
{
    LaneFft& longer = *plan.convolution;
    Complex* padded = vectors<Complex>(plan.workspace, longer.size);
    for (int n = 0; n < longer.size; ++n)
        padded[n] = n < plan.size ? in.get(n) * splat(plan.chirp[n]) : complex_zero();
    forward_fft(longer, padded, 1, padded, 1);
    for (int k = 0; k < longer.size; ++k)
        padded[k] = padded[k] * splat(plan.chirp_spectrum[k]);
    backward_fft(longer, padded, 1, padded, 1);
    for (int k = 0; k < plan.size; ++k)
        out.set(k, padded[k] * splat(plan.chirp[k]));
}

void transform(LaneFft& plan, Strided in, Strided out)
{
    if (plan.convolution)
        return convolve_with_chirp(plan, in, out);
    if (plan.size == 1)
        return out.set(0, in.get(0));
    Complex* halves = vectors<Complex>(plan.workspace, 2 * size_t(plan.size));
    int done = 1;
    size_t half = 0;
    for (const int radix : plan.radices) {
        const Strided to = done * radix == plan.size ? out : Strided(halves + half, 1);
        const auto run = radix == 8   ? pass<8>
                         : radix == 4 ? pass<4>
                         : radix == 2 ? pass<2>
                         : radix == 3 ? pass<3>
                         : radix == 5 ? pass<5>
                         : radix == 7 ? pass<7>
                                      : pass<0>;
        run(plan, radix, done, in, to);
        in = to;
        done *= radix;
        half = plan.size - half;
    }
}

} // namespace

void forward_fft(LaneFft& plan, const Complex* in, size_t in_stride, Complex* out,
                 size_t out_stride)
{
    transform(plan, {in, in_stride}, {out, out_stride});
}

void backward_fft(LaneFft& plan, const Complex* in, size_t in_stride, Complex* out,
                  size_t out_stride)
{
    transform(plan, {in, in_stride, true}, {out, out_stride, true});
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

LaneFft::LaneFft(int size) : size(size)
{
    require(size > 0, "the FFT size must be at least 1");
    int left = size;
    const auto factor_out = [&](int radix) {
        for (; left % radix == 0; left /= radix)
            radices.push_back(radix);
    };
    for (const int radix : {8, 4, 2})
        factor_out(radix);
    for (int radix = 3; radix <= HWY_NAMESPACE::largest_radix; radix += 2)
        factor_out(radix);
    if (left == 1) {
        for (int n = 0; n < size; ++n)
            roots.emplace_back(std::polar(1.0, -2 * M_PI * n / size));
        return;
    }

    const int longer = int(power_of_two(2 * size - 1));
    convolution = std::make_unique<LaneFft>(longer);
    chirp_spectrum.resize(longer);
    for (long n = 0; n < size; ++n) {
        chirp.emplace_back(std::polar(1.0, -M_PI * double(n * n % (2 * size)) / size));
        chirp_spectrum[n] = chirp_spectrum[(longer - n) % longer] =
            std::conj(chirp[n]) / float(longer);
    }
    Fft(longer, Fft::forward)(chirp_spectrum.data(), chirp_spectrum.data());
}

} // namespace gr::dispersive
#endif
