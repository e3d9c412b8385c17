#include "kernels/burst/peak_limiter.h"

#include "kernels/core/samples.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/peak_limiter.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// out[n] = sum_k taps[k] in[n + k], for a multiple of 4 max_lanes outputs.
void correlate(const cfloat* in, size_t count, const std::vector<float>& taps, cfloat* out)
{
    constexpr int together = 8;
    for (size_t n = 0; n < 2 * count; n += together * lanes) {
        Real sums[together];
        DISPERSIVE_UNROLL
        for (int i = 0; i < together; ++i)
            sums[i] = zero();
        const float* from = as_floats(in) + n;
        for (const float tap : taps) {
            DISPERSIVE_UNROLL
            for (int i = 0; i < together; ++i)
                sums[i] = hn::MulAdd(splat(tap), load(from + i * lanes), sums[i]);
            from += 2;
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < together; ++i)
            store(sums[i], as_floats(out) + n + i * lanes);
    }
}

// The pulse has a multiple of 2 max_lanes values.
void subtract_pulse(const Buffer<float>& paired_pulse, cfloat weight, cfloat* samples)
{
    cfloat weights[lanes];
    std::fill_n(weights, lanes, weight);
    const Real factors[] = {load(as_floats(weights)), load(as_floats(weights) + lanes)};
    const float* pulse = paired_pulse.data();
    float* to = as_floats(samples);
    for (size_t n = 0, size = paired_pulse.size(); n < size;)
        for (const Real factor : factors) {
            store(hn::NegMulAdd(factor, load(pulse + n), load(to + n)), to + n);
            n += lanes;
        }
}

// The local maxima of |samples|^2 above `power`, from first to before last.
void find_maxima(const cfloat* samples, size_t first, size_t last, float power,
                 std::vector<size_t>& found)
{
    found.clear();
    for (size_t n = first; n < last; n += lanes) {
        const Real here = norm(load(samples + n));
        const auto high = here > splat(power);
        if (hn::AllFalse(floats, high))
            continue;
        const auto highest =
            hn::And(here > norm(load(samples + n - 1)), here >= norm(load(samples + n + 1)));
        uint8_t bytes[8] = {};
        hn::StoreMaskBits(floats, hn::And(high, highest), bytes);
        for (unsigned bits = bytes[0] | bytes[1] << 8; bits; bits &= bits - 1)
            if (const size_t at = n + hwy::Num0BitsBelowLS1Bit_Nonzero32(bits); at < last)
                found.push_back(at);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(correlate);
HWY_EXPORT(subtract_pulse);
HWY_EXPORT(find_maxima);

namespace
{

// These solve again for the weights found so far. The later ones only add pulses.
constexpr int revising_passes = 4;
constexpr int most_passes = 100;
// Peaks are set this share below the limit, since later pulses and the falling mean lift them
// again. After the revising passes the share grows with each, which ends the loop.
constexpr float undershoot = 0.002f;
// At five samples to a resolution cell, a peak's nearest sample has more than this of its power.
constexpr float least_sampled_share = 0.88f;

LimiterDesign checked(LimiterDesign design)
{
    const auto finite = [](const std::vector<float>& taps) {
        return std::all_of(taps.begin(), taps.end(), [](float tap) { return std::isfinite(tap); });
    };
    require(design.up > 0 && design.filter.size() % (2 * size_t(design.up)) == 1 &&
                design.pulse.size() % 2 == 1 && design.pulse.size() > 1 &&
                design.pulse.size() < design.filter.size(),
            "filter must have 2 reach up + 1 taps, and pulse a smaller odd number from 3");
    require(finite(design.filter) && finite(design.pulse) && std::isfinite(design.centre) &&
                design.ratio > 1,
            "the limiter's taps and centre must be finite, and its ratio above 1");
    return design;
}

} // namespace

PeakLimiter::PeakLimiter(LimiterDesign design)
    : design_(checked(std::move(design))), reach_(design_.filter.size() / 2 / design_.up),
      phases_(design_.up, std::vector<float>(2 * reach_ + 1)),
      paired_pulse_(2 * round_up(design_.pulse.size(), max_lanes))
{
    for (size_t i = 0; i < design_.filter.size(); ++i)
        phases_[i % design_.up][2 * reach_ - i / design_.up] = design_.filter[i];
    for (size_t i = 0; i < 2 * design_.pulse.size(); ++i)
        paired_pulse_[i] = design_.pulse[i / 2];
}

// Into fine_, with the band centred on DC so that all taps are real.
void PeakLimiter::interpolate(const Buffer<cfloat>& burst)
{
    const size_t count = burst.size() + 2 * reach_, rounded = round_up(count, 4 * max_lanes);
    padded_.assign(rounded + 2 * reach_, 0);
    shift_down(burst.data(), burst.size(), 0, design_.centre, 1, &padded_[2 * reach_]);
    cfloat* fine = at_least(fine_, count * design_.up + 2 * max_lanes);
    for (const std::vector<float>& taps : phases_) {
        HWY_DYNAMIC_DISPATCH(correlate)(padded_.data(), rounded, taps, at_least(phase_, rounded));
        for (size_t n = 0; n < count; ++n)
            fine[n * design_.up] = phase_[n];
        ++fine;
    }
}

// The envelope's highest value within half a sample, from a parabola through three powers.
float PeakLimiter::height(size_t at) const
{
    const float before = std::norm(fine_[at - 1]), here = std::norm(fine_[at]),
                after = std::norm(fine_[at + 1]);
    const float slope = std::abs(after - before) / 2, bend = 2 * here - before - after;
    const float offset = 2 * slope < bend ? slope / bend : 0.5f;
    return std::sqrt(here + offset * (slope - offset * bend / 2));
}

// The pulse's new weight: the least that holds the envelope there at `level`.
cfloat PeakLimiter::settle(size_t at, cfloat weight, float level)
{
    const float sampled = std::sqrt(std::norm(fine_[at]));
    const cfloat without = weight + (sampled > 0 ? fine_[at] * (height(at) / sampled) : 0);
    const float size = std::sqrt(std::norm(without));
    const cfloat needed = size > level ? without * (1 - level / size) : 0;
    const auto subtract = HWY_DYNAMIC_DISPATCH(subtract_pulse);
    if (needed != weight)
        subtract(paired_pulse_, needed - weight, &fine_[at - design_.pulse.size() / 2]);
    return needed;
}

void PeakLimiter::limit(Buffer<cfloat>& burst, float rms)
{
    const FlushDenormals flush;
    interpolate(burst);
    const size_t count = burst.size() + 2 * reach_, fine_count = count * design_.up;
    const size_t edge = design_.pulse.size() / 2;
    peaks_.clear();
    for (int pass = 0;; ++pass) {
        require(pass < most_passes, "peak_db must be higher for bursts with so much silence");
        const float power = float(design_.ratio * energy_of(fine_.data(), fine_count) / fine_count);
        const float highest = std::sqrt(power);
        const float level = highest * (1 - undershoot * std::max(pass - revising_passes + 1, 1));
        const bool revises = pass < revising_passes;
        if (revises)
            for (Peak& peak : peaks_)
                peak.weight = settle(peak.at, peak.weight, level);
        HWY_DYNAMIC_DISPATCH(find_maxima)
        (fine_.data(), edge, fine_count - edge, least_sampled_share * power, candidates_);
        const size_t known = peaks_.size();
        for (const size_t at : candidates_)
            if (height(at) > highest)
                peaks_.push_back({at, settle(at, 0, level)});
        if (peaks_.size() == known && (!revises || known == 0))
            break;
    }

    burst.resize(count);
    for (size_t n = 0; n < count; ++n)
        burst[n] = fine_[n * design_.up];
    const double energy = energy_of(burst.data(), count);
    const float gain = energy > 0 ? float(rms * std::sqrt(count / energy)) : 0;
    shift_down(burst.data(), count, 0, -design_.centre, gain, burst.data());
}

} // namespace gr::dispersive
#endif
