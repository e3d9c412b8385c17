// Soft mapping both ways, lane by lane, so it serves the natural and the lane layout alike.
#if defined(DISPERSIVE_SOFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SOFT_INL_H
#undef DISPERSIVE_SOFT_INL_H
#else
#define DISPERSIVE_SOFT_INL_H
#endif

#include "kernels/core/simd-inl.h"

#include <gnuradio/dispersive/grid.h>
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr int max_bits = 6;
constexpr float root_half = 0.70710678f;

// Within the LLR limit; NaN becomes an erasure.
HWY_INLINE Real limited(Real llr)
{
    const Real within = hn::Min(hn::Max(llr, splat(-llr_limit)), splat(llr_limit));
    return hn::IfThenZeroElse(hn::IsNaN(llr), within);
}

// exp(x) for x <= 0, to a relative error of 4e-6; arguments below -80 count as -80.
HWY_INLINE Real exp_negative(Real x)
{
    const Real power = hn::Max(x, splat(-80.0f)) * splat(1.44269504f);
    const auto whole = hn::NearestInt(power);
    const Real part = power - hn::ConvertTo(floats, whole);
    Real series = hn::MulAdd(part, splat(9.6663e-3f), splat(5.5921976e-2f));
    series = hn::MulAdd(part, series, splat(0.24022349f));
    series = hn::MulAdd(part, series, splat(0.69312103f));
    series = hn::MulAdd(part, series, splat(1.0f));
    const hn::RebindToSigned<Floats> integers;
    return hn::BitCast(floats, hn::BitCast(integers, series) + hn::ShiftLeft<23>(whole));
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
HWY_INLINE void label_probabilities(int bits, const Real* llr, Real* probability)
{
    probability[0] = splat(1.0f);
    for (int j = 0; j < bits; ++j) {
        const Real odds = exp_negative(hn::Neg(hn::Abs(llr[j])));
        const Real likelier = splat(1.0f) / (splat(1.0f) + odds);
        const auto one_wins = llr[j] < zero();
        const Real of_zero = hn::IfThenElse(one_wins, odds * likelier, likelier);
        const Real of_one = hn::IfThenElse(one_wins, likelier, odds * likelier);
        for (int label = 0; label < 1 << j; ++label) {
            probability[label | 1 << j] = probability[label] * of_one;
            probability[label] = probability[label] * of_zero;
        }
    }
}

// Mean and variance of one real coordinate, whose value for each label is values[label * stride].
HWY_INLINE void coordinate_moments(int labels, const Real* probability, const float* values,
                                   int stride, Real& mean, Real& variance)
{
    mean = variance = zero();
    for (int label = 0; label < labels; ++label)
        mean = hn::MulAdd(probability[label], splat(values[label * stride]), mean);
    for (int label = 0; label < labels; ++label) {
        const Real offset = splat(values[label * stride]) - mean;
        variance = hn::MulAdd(probability[label] * offset, offset, variance);
    }
}

HWY_MAYBE_UNUSED static HWY_NOINLINE SoftSymbol dense_moments(const Constellation& constellation,
                                                              const Real* llr)
{
    Real probability[1 << max_bits], variance[2], mean[2];
    const bool square = !constellation.levels.empty();
    const int bits = square ? constellation.bits / 2 : constellation.bits;
    for (int axis = 0; axis < 2; ++axis) {
        if (square || axis == 0)
            label_probabilities(bits, llr + axis * bits, probability);
        const float* values =
            square ? constellation.levels.data() : as_floats(constellation.points.data()) + axis;
        coordinate_moments(1 << bits, probability, values, square ? 1 : 2, mean[axis],
                           variance[axis]);
    }
    return {{mean[0], mean[1]}, variance[0] + variance[1]};
}

// E[s] and Var[s] given llr[0 .. bits).
HWY_INLINE SoftSymbol moments(const Constellation& constellation, const Real* llr)
{
    if (constellation.bits > 2)
        return dense_moments(constellation, llr);
    SoftSymbol soft{complex_zero(), zero()};
    antipodal_moments(llr[0], soft.mean.re, soft.variance);
    if (constellation.bits == 1)
        return soft;
    Real variance;
    antipodal_moments(llr[1], soft.mean.im, variance);
    return {soft.mean * splat(root_half), (soft.variance + variance) * splat(0.5f)};
}

// Exact extrinsic LLRs from each label's log-likelihood. Overwrites metric.
HWY_MAYBE_UNUSED static HWY_NOINLINE void marginalise(int bits, Real* metric, const Real* prior,
                                                      Real* llr)
{
    const int labels = 1 << bits;
    for (int j = 0; prior && j < bits; ++j)
        for (int label = 0; label < labels; ++label)
            if (label >> j & 1)
                metric[label] = metric[label] - limited(prior[j]);
    for (int j = 0; j < bits; ++j) {
        Real best[2] = {metric[0], metric[1 << j]}, sum[2] = {zero(), zero()};
        for (int label = 0; label < labels; ++label)
            best[label >> j & 1] = hn::Max(best[label >> j & 1], metric[label]);
        for (int label = 0; label < labels; ++label)
            sum[label >> j & 1] += exp_negative(metric[label] - best[label >> j & 1]);
        const Real posterior = best[0] - best[1] + hn::Log(floats, sum[0] / sum[1]);
        llr[j] = limited(prior ? posterior - limited(prior[j]) : posterior);
    }
}

HWY_MAYBE_UNUSED static HWY_NOINLINE void dense_demap(const Constellation& constellation,
                                                      Complex weighted, Real precision,
                                                      const Real* prior, Real* llr)
{
    Real metric[1 << max_bits];
    if (constellation.levels.empty()) {
        for (int label = 0; label < 1 << constellation.bits; ++label) {
            const Complex point = splat(constellation.points[label]);
            const Real match = hn::MulAdd(weighted.re, point.re, weighted.im * point.im);
            metric[label] = hn::NegMulAdd(precision, norm(point), match + match);
        }
        return marginalise(constellation.bits, metric, prior, llr);
    }
    const int bits = constellation.bits / 2;
    for (int axis = 0; axis < 2; ++axis) {
        const Real value = axis ? weighted.im : weighted.re;
        for (int label = 0; label < 1 << bits; ++label) {
            const Real level = splat(constellation.levels[label]);
            metric[label] = level * hn::NegMulAdd(precision, level, value + value);
        }
        marginalise(bits, metric, prior ? prior + axis * bits : nullptr, llr + axis * bits);
    }
}

// Extrinsic llr[0 .. bits) for the likelihood exp(2 Re(conj(s) weighted) - precision |s|^2).
// An unbiased estimate z with error variance v has weighted = z / v and precision = 1 / v; in this
// form a dead channel needs no division. prior may be null.
HWY_INLINE void demap(const Constellation& constellation, Complex weighted, Real precision,
                      const Real* prior, Real* llr)
{
    if (constellation.bits == 1) {
        llr[0] = limited(weighted.re * splat(4.0f));
    } else if (constellation.bits == 2) {
        llr[0] = limited(weighted.re * splat(4.0f * root_half));
        llr[1] = limited(weighted.im * splat(4.0f * root_half));
    } else {
        dense_demap(constellation, weighted, precision, prior, llr);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
