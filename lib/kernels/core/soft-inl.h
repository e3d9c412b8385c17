// Soft mapping both ways, lane by lane, so it serves the natural and the lane layout alike.
#if defined(DISPERSIVE_SOFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SOFT_INL_H
#undef DISPERSIVE_SOFT_INL_H
#else
#define DISPERSIVE_SOFT_INL_H
#endif

#include "kernels/core/simd-inl.h"

#include <gnuradio/dispersive/grid.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr int max_bits = 6, max_labels = 1 << max_bits;
constexpr float root_half = 0.70710678f;

// Within the LLR limit; NaN becomes an erasure.
HWY_INLINE Real limited(Real llr)
{
    const Real within = hn::Min(hn::Max(llr, splat(-llr_limit)), splat(llr_limit));
    return hn::IfThenZeroElse(hn::IsNaN(llr), within);
}

// 2^octaves exp(x), to a relative error of 4e-6. It must be a normal float.
HWY_INLINE Real scaled_exp(Real x, int octaves)
{
    const Real power = x * splat(1.44269504f);
    const auto whole = hn::NearestInt(power);
    const Real part = power - hn::ConvertTo(floats, whole);
    Real series = hn::MulAdd(part, splat(9.6663e-3f), splat(5.5921976e-2f));
    series = hn::MulAdd(part, series, splat(0.24022349f));
    series = hn::MulAdd(part, series, splat(0.69312103f));
    series = hn::MulAdd(part, series, splat(1.0f));
    const hn::RebindToSigned<Floats> integers;
    const auto exponent = octaves ? whole + hn::Set(integers, octaves) : whole;
    return hn::BitCast(floats, hn::BitCast(integers, series) + hn::ShiftLeft<23>(exponent));
}

// exp(x) for x <= 0; arguments below -80 count as -80.
HWY_INLINE Real exp_negative(Real x) { return scaled_exp(hn::Max(x, splat(-80.0f)), 0); }

// ln(a / b) of positive normal floats, even where the quotient is not one.
HWY_INLINE Real log_ratio(Real a, Real b)
{
    const hn::RebindToSigned<Floats> integers;
    const auto apart = hn::BitCast(integers, a) - hn::BitCast(integers, b);
    const auto octaves = hn::ShiftRight<23>(apart + hn::Set(integers, 1 << 22));
    const Real near = hn::BitCast(floats, hn::BitCast(integers, a) - hn::ShiftLeft<23>(octaves));
    // 2 atanh(z), with |z| <= 1/5.
    const Real z = (near - b) / (near + b), square = z * z;
    Real series = hn::MulAdd(square, splat(2.0f / 7), splat(2.0f / 5));
    series = hn::MulAdd(square, series, splat(2.0f / 3));
    series = hn::MulAdd(square, series, splat(2.0f));
    return hn::MulAdd(hn::ConvertTo(floats, octaves), splat(0.69314718f), z * series);
}

// body(i) for 0 <= i < count. If `most` bounds a constant count, the loop is unrolled, and the
// arrays that it indexes live in registers.
template <int most, class Body>
HWY_INLINE void each_below(int count, const Body& body)
{
    if constexpr (most <= 8) {
        DISPERSIVE_UNROLL
        for (int i = 0; i < most; ++i)
            if (i < count)
                body(i);
    } else {
        for (int i = 0; i < count; ++i)
            body(i);
    }
}

struct SoftSymbol {
    Complex mean;
    Real variance;
};

// Of a variable that is +1 for bit 0: tanh(L/2) and 1 - tanh^2, the latter without cancellation.
HWY_INLINE void antipodal_moments(Real llr, Real& mean, Real& variance)
{
    const Real odds = exp_negative(hn::Neg(hn::Abs(llr)));
    const Real likelier = splat(1.0f) / (splat(1.0f) + odds);
    mean = hn::CopySign((splat(1.0f) - odds) * likelier, llr);
    variance = splat(4.0f) * odds * likelier * likelier;
}

// probability[label] for the 2^bits labels of independent bits.
template <int most>
HWY_INLINE void label_probabilities(int bits, const Real* llr, Real* probability)
{
    probability[0] = splat(1.0f);
    each_below<most>(bits, [&](int j) DISPERSIVE_BODY {
        const Real odds = exp_negative(hn::Neg(hn::Abs(llr[j])));
        const Real likelier = splat(1.0f) / (splat(1.0f) + odds);
        const auto one_wins = llr[j] < zero();
        const Real of_zero = hn::IfThenElse(one_wins, odds * likelier, likelier);
        const Real of_one = hn::IfThenElse(one_wins, likelier, odds * likelier);
        each_below<most / 2>(1 << j, [&](int label) DISPERSIVE_BODY {
            probability[label | 1 << j] = probability[label] * of_one;
            probability[label] = probability[label] * of_zero;
        });
    });
}

// Of one real coordinate, whose value for each label is values[label * stride]. Adds its variance.
template <int most>
HWY_INLINE Real coordinate_mean(int labels, const Real* probability, const float* values,
                                int stride, Real& variance)
{
    Real mean = zero();
    each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
        mean = hn::MulAdd(probability[label], splat(values[label * stride]), mean);
    });
    each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
        const Real offset = splat(values[label * stride]) - mean;
        variance = hn::MulAdd(probability[label] * offset, offset, variance);
    });
    return mean;
}

// Of a square constellation with `bits` on each axis.
template <int bits>
HWY_INLINE SoftSymbol square_moments(const float* levels, const Real* llr)
{
    constexpr int labels = 1 << bits;
    Real probability[labels], variance = zero();
    label_probabilities<labels>(bits, llr, probability);
    const Real real = coordinate_mean<labels>(labels, probability, levels, 1, variance);
    label_probabilities<labels>(bits, llr + bits, probability);
    const Real imaginary = coordinate_mean<labels>(labels, probability, levels, 1, variance);
    return {{real, imaginary}, variance};
}

HWY_MAYBE_UNUSED static HWY_NOINLINE SoftSymbol dense_moments(const Constellation& constellation,
                                                              const Real* llr)
{
    const int bits = constellation.bits;
    if (const std::vector<float>& levels = constellation.levels; !levels.empty())
        return bits == 4 ? square_moments<2>(levels.data(), llr)
                         : square_moments<3>(levels.data(), llr);
    Real probability[max_labels], variance = zero();
    label_probabilities<max_labels>(bits, llr, probability);
    const float* points = as_floats(constellation.points.data());
    const Real real = coordinate_mean<max_labels>(1 << bits, probability, points, 2, variance);
    const Real imaginary =
        coordinate_mean<max_labels>(1 << bits, probability, points + 1, 2, variance);
    return {{real, imaginary}, variance};
}

HWY_INLINE Complex lesser_odds(Complex llr)
{
    return {exp_negative(hn::Neg(hn::Abs(llr.re))), exp_negative(hn::Neg(hn::Abs(llr.im)))};
}

// antipodal_moments() of both axes at +-level, given lesser_odds(llr). They share a division.
HWY_INLINE SoftSymbol qpsk_moments(Complex llr, Complex odds, float level)
{
    const Real one = splat(1.0f), first = odds.re, second = odds.im;
    const Real both = splat(level) / ((one + first) * (one + second));
    const Complex likelier{both * (one + second), both * (one + first)};
    return {{hn::CopySign((one - first) * likelier.re, llr.re),
             hn::CopySign((one - second) * likelier.im, llr.im)},
            splat(4.0f) *
                hn::MulAdd(first * likelier.re, likelier.re, second * likelier.im * likelier.im)};
}

// E[s] and Var[s] given llr[0 .. bits).
HWY_INLINE SoftSymbol moments(const Constellation& constellation, const Real* llr)
{
    if (constellation.bits > 2)
        return dense_moments(constellation, llr);
    if (constellation.bits == 2)
        return qpsk_moments({llr[0], llr[1]}, lesser_odds({llr[0], llr[1]}), root_half);
    SoftSymbol soft{complex_zero(), zero()};
    antipodal_moments(llr[0], soft.mean.re, soft.variance);
    return soft;
}

// Exact extrinsic LLRs from each label's log-likelihood. Overwrites metric.
template <int most>
HWY_INLINE void marginalise(int bits, Real* metric, const Real* prior, Real* llr)
{
    const int labels = 1 << bits;
    Real known[max_bits];
    each_below<most>(bits, [&](int j) DISPERSIVE_BODY {
        known[j] = prior ? limited(prior[j]) : zero();
        each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
            if (label >> j & 1)
                metric[label] = metric[label] - known[j];
        });
    });
    Real best = metric[0];
    each_below<most>(labels,
                     [&](int label) DISPERSIVE_BODY { best = hn::Max(best, metric[label]); });
    // Raised, a float holds odds of e^150: more than any prior and extrinsic LLR make together.
    each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
        metric[label] = scaled_exp(hn::Max(metric[label] - best, splat(-150.0f)), 100);
    });
    const auto is_sane = hn::IsFinite(best);
    each_below<most>(bits, [&](int j) DISPERSIVE_BODY {
        Real sum[2] = {metric[0], metric[1 << j]};
        each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
            if (label & ~(1 << j))
                sum[label >> j & 1] += metric[label];
        });
        llr[j] = hn::IfThenElseZero(is_sane, limited(log_ratio(sum[0], sum[1]) - known[j]));
    });
}

template <int bits>
HWY_INLINE void square_demap(const float* levels, Complex weighted, Real precision,
                             const Real* prior, Real* llr)
{
    constexpr int labels = 1 << bits;
    each_below<2>(2, [&](int axis) DISPERSIVE_BODY {
        const Real value = axis ? weighted.im : weighted.re;
        Real metric[labels];
        each_below<labels>(labels, [&](int label) DISPERSIVE_BODY {
            const Real level = splat(levels[label]);
            metric[label] = level * hn::NegMulAdd(precision, level, value + value);
        });
        marginalise<labels>(bits, metric, prior ? prior + axis * bits : nullptr, llr + axis * bits);
    });
}

HWY_MAYBE_UNUSED static HWY_NOINLINE void dense_demap(const Constellation& constellation,
                                                      Complex weighted, Real precision,
                                                      const Real* prior, Real* llr)
{
    const int bits = constellation.bits;
    if (const std::vector<float>& levels = constellation.levels; !levels.empty())
        return bits == 4 ? square_demap<2>(levels.data(), weighted, precision, prior, llr)
                         : square_demap<3>(levels.data(), weighted, precision, prior, llr);
    Real metric[max_labels];
    for (int label = 0; label < 1 << bits; ++label) {
        const Complex point = splat(constellation.points[label]);
        const Real match = hn::MulAdd(weighted.re, point.re, weighted.im * point.im);
        metric[label] = hn::NegMulAdd(precision, norm(point), match + match);
    }
    marginalise<max_labels>(bits, metric, prior, llr);
}

// Extrinsic llr[0 .. bits) for the likelihood exp(2 Re(conj(s) weighted) - precision |s|^2).
// An unbiased estimate z with error variance v has weighted = z / v and precision = 1 / v; in this
// form a dead channel needs no division. prior may be null.
template <int fixed_bits = 0>
HWY_INLINE void demap(const Constellation& constellation, Complex weighted, Real precision,
                      const Real* prior, Real* llr)
{
    const int bits = fixed_bits ? fixed_bits : constellation.bits;
    if (bits == 1) {
        llr[0] = limited(weighted.re * splat(4.0f));
    } else if (bits == 2) {
        llr[0] = limited(weighted.re * splat(4.0f * root_half));
        llr[1] = limited(weighted.im * splat(4.0f * root_half));
    } else {
        dense_demap(constellation, weighted, precision, prior, llr);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
