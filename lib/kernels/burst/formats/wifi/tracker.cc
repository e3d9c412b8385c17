#include "kernels/burst/formats/wifi/tracker.h"

#include "kernels/burst/formats/wifi/format.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/formats/wifi/tracker.cc"
#include <hwy/foreach_target.h>

#include "kernels/burst/formats/wifi/modes-inl.h"
#include "kernels/core/soft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Variances in rad^2. The oscillators' phase noise in a symbol, and the wander of their frequency.
constexpr double phase_noise = 3e-4, rate_noise = 2e-6;
// Of the rate that the long training leaves: by its noise, and by the oscillators' settling.
constexpr double rate_per_noise = 0.04, least_rate = 4e-4;
// The share of each symbol in the running means of the noise and of the capacity.
constexpr float forgetting = 1 / 8.0f;
// A residual over this many times the running mean is no chance: that symbol has more noise.
constexpr float outlier = 1.5f;
// The least noise: of that which was given, and of the signal.
constexpr float least_share = 0.5f, least_noise = 1e-5f;

struct PhaseFilter {
    double phase = 0, rate = 0, p00 = 0, p01 = 0, p11;

    void predict()
    {
        phase += rate;
        if (std::abs(phase) > M_PI)
            phase = std::remainder(phase, 2 * M_PI);
        p00 += 2 * p01 + p11 + phase_noise;
        p01 += p11;
        p11 += rate_noise;
    }

    // The slope and the curvature of the log-likelihood.
    void update(double score, double information)
    {
        const double shrink = 1 / (1 + information * p00);
        phase += p00 * shrink * score;
        rate += p01 * shrink * score;
        p11 -= p01 * p01 * information * shrink;
        p01 *= shrink;
        p00 *= shrink;
    }

    cfloat turn() const { return std::polar(1.0f, float(phase)); }
};

// The filters of one vector of modes, without their gains.
struct ModeFilters {
    Complex slope;
    Real p00, p01, p11;
};

// What the backward pass needs of them, at the prediction for one symbol.
struct ModeStep {
    Complex gain, innovation;
    Real p00, p01, information;
};

// E[s] and Var[s] of one axis under the likelihood exp(2 s weighted - precision s^2).
HWY_INLINE void decide_axis(const float* levels, int count, Real weighted, Real precision,
                            Real& mean, Real& variance)
{
    Real metric[8], best = splat(-INFINITY), total = zero(), energy = zero();
    for (int i = 0; i < count; ++i) {
        const Real level = splat(levels[i]);
        metric[i] = level * hn::NegMulAdd(precision, level, weighted + weighted);
        best = hn::Max(best, metric[i]);
    }
    mean = zero();
    for (int i = 0; i < count; ++i) {
        const Real odds = exp_negative(metric[i] - best), moment = odds * splat(levels[i]);
        total += odds;
        mean += moment;
        energy = hn::MulAdd(moment, splat(levels[i]), energy);
    }
    mean = mean / total;
    variance = hn::Max(hn::NegMulAdd(mean, mean, energy / total), zero());
}

HWY_INLINE SoftSymbol decide(const Constellation& constellation, Complex weighted, Real precision)
{
    SoftSymbol soft{complex_zero(), zero()};
    if (constellation.bits == 1) {
        antipodal_moments(weighted.re * splat(4.0f), soft.mean.re, soft.variance);
        return soft;
    }
    const float* levels = constellation.levels.data();
    const int count = int(constellation.levels.size());
    Real other;
    decide_axis(levels, count, weighted.re, precision, soft.mean.re, soft.variance);
    decide_axis(levels, count, weighted.im, precision, soft.mean.im, other);
    soft.variance += other;
    return soft;
}

// One frame, which is the first of `job`.
class FrameTracker
{
public:
    FrameTracker(const Constellation& constellation, const wifi::Tracking& design, int antennas,
                 const Estimation& job, Buffer<float>& workspace, std::vector<cfloat>& turns)
        : constellation_(constellation), design_(design), delays_(*design.delays),
          antennas_(antennas), groups_((delays_.count() + lanes - 1) / lanes),
          holds_(design.slope == 0 && design.agility == 0), job_(job),
          steps_(vectors<ModeStep>(workspace, size_t(*job.lengths) * antennas * groups_)),
          turns_(at_least(turns, *job.lengths))
    {
        for (int g = 0; g < groups_; ++g)
            powers_[g] = load(&delays_.powers[g * lanes], delays_.count() - g * lanes);
        float snr = 0;
        for (int a = 0; a < antennas; ++a) {
            noise_[a] = std::max(job.noise[a], least_noise);
            snr += 1 / noise_[a];
            std::fill_n(gains_[a], groups_, complex_zero());
            for (int g = 0; g < groups_; ++g)
                filters_[a][g] = {complex_zero(), powers_[g], zero(),
                                  powers_[g] * splat(design.slope)};
        }
        phase_.p11 = rate_per_noise / snr + least_rate;
    }

    void run()
    {
        const int symbols = *job_.lengths;
        float bits = 2 * design_.least_bits;
        for (int j = 0; j < symbols; ++j) {
            observe(j);
            if (j >= wifi::training_symbols) {
                if (follow_given_phase())
                    decide_open_cells();
                bits += forgetting * (capacity() - bits);
            }
            if (!(bits >= design_.least_bits)) {
                std::fill_n(job_.channel, symbols * antennas_ * carriers, 0);
                std::fill_n(job_.error, symbols * antennas_, INFINITY);
                return;
            }
            turns_[j] = phase_.turn();
            for (int a = 0; a < antennas_; ++a)
                update(j, a);
        }
        for (int a = 0; a < antennas_; ++a)
            smooth(a);
    }

private:
    ModeStep* steps(int j, int a) const { return steps_ + (size_t(j) * antennas_ + a) * groups_; }

    // One over the noise on a vector of carriers, of which this much is on all of them.
    HWY_INLINE Real weight(float noise, int a, int v) const
    {
        return job_.carrier_noise ? splat(1.0f) / (splat(noise) + extra_[a][v]) : splat(1 / noise);
    }

    // Takes a symbol in, and matches it with the predicted channel.
    void observe(int j)
    {
        DISPERSIVE_UNROLL
        for (int v = 0; v < parts; ++v) {
            const size_t at = size_t(j) * carriers + first_carrier(v);
            cells_[v] = {load(job_.mean + at), load(job_.variance + at)};
            matched_[v] = complex_zero();
            precision_[v] = zero();
        }
        for (int a = 0; a < antennas_; ++a) {
            for (int v = 0; v < parts; ++v) {
                const size_t at = (size_t(j) * antennas_ + a) * carriers + first_carrier(v);
                observed_[a][v] = finite_or_zero(load(job_.observations + at));
                extra_[a][v] = job_.carrier_noise ? load(job_.carrier_noise + at) : zero();
            }
            expand(delays_, gains_[a], response_[a]);
            const float noise = noise_[a];
            for (int v = 0; v < parts; ++v) {
                const Complex weighted = response_[a][v] * weight(noise, a, v);
                matched_[v] = add_conj_product(matched_[v], weighted, observed_[a][v]);
                precision_[v] =
                    add_conj_product({precision_[v], zero()}, weighted, response_[a][v]).re;
            }
        }
    }

    HWY_INLINE Real phase_information(const SoftSymbol& soft, int v) const
    {
        return norm(soft.mean) * precision_[v] /
               hn::MulAdd(soft.variance, precision_[v], splat(1.0f));
    }

    static HWY_INLINE auto is_open(const SoftSymbol& cell)
    {
        return hn::And(norm(cell.mean) == zero(), cell.variance == splat(1.0f));
    }

    // By the cells that are given. Whether there are others.
    bool follow_given_phase()
    {
        phase_.predict();
        const cfloat back = std::conj(phase_.turn());
        Complex match = complex_zero();
        Real information = zero();
        bool has_open = false;
        for (int v = 0; v < parts; ++v) {
            match = add_conj_product(match, cells_[v].mean, matched_[v]);
            information += phase_information(cells_[v], v);
            has_open |= !hn::AllFalse(floats, is_open(cells_[v]));
        }
        phase_.update(2 * sum_lanes((match * splat(back)).im), 2 * sum_lanes(information));
        return has_open;
    }

    // Decides the others, and follows the phase by them.
    void decide_open_cells()
    {
        const Complex back = splat(std::conj(phase_.turn()));
        SoftSymbol decided[parts];
        if (constellation_.bits == 2) {
            // In stages, so that each vector fills the others' waits.
            const float level = std::abs(constellation_.levels[0]);
            Complex llr[parts], odds[parts];
            DISPERSIVE_UNROLL
            for (int v = 0; v < parts; ++v)
                odds[v] = lesser_odds(llr[v] = matched_[v] * back * splat(4 * level));
            DISPERSIVE_UNROLL
            for (int v = 0; v < parts; ++v)
                decided[v] = qpsk_moments(llr[v], odds[v], level);
        } else {
            for (int v = 0; v < parts; ++v)
                decided[v] = decide(constellation_, matched_[v] * back, precision_[v]);
        }
        Real score = zero(), information = zero();
        for (int v = 0; v < parts; ++v) {
            const Complex matched = matched_[v] * back;
            const auto open = is_open(cells_[v]);
            SoftSymbol soft = decided[v];
            soft.mean = soft.mean * hn::IfThenElseZero(open, splat(1.0f));
            cells_[v] = {cells_[v].mean + soft.mean,
                         hn::IfThenElse(open, soft.variance, cells_[v].variance)};
            score += (conj(soft.mean) * matched).im;
            information += phase_information(soft, v);
        }
        if (!holds_)
            phase_.update(2 * sum_lanes(score), 2 * sum_lanes(information));
    }

    // In bits a cell. Four cells share a logarithm, and the limit keeps their product finite.
    float capacity() const
    {
        Real sum = zero();
        for (int first = 0; first < parts; first += 4) {
            Real product = splat(1.0f);
            for (int v = first; v < first + 4; ++v)
                product *= splat(1.0f) + hn::Min(precision_[v], splat(1e9f));
            sum += log_ratio(product, splat(1.0f));
        }
        return sum_lanes(sum) / float(wifi::used_cells * M_LN2);
    }

    // That of this symbol, with the prediction's error. Moves the running mean on.
    float measure_noise(int a)
    {
        const float before = noise_[a];
        Real sum = zero();
        for (int v = 0; v < parts; ++v) {
            const auto& [mean, variance] = cells_[v];
            const Real residual = norm(sub_product(observed_[a][v], response_[a][v], mean)) +
                                  variance * norm(response_[a][v]);
            sum +=
                hn::IfThenElseZero(norm(mean) + variance > zero(), residual * weight(before, a, v));
        }
        const float own = before * sum_lanes(sum) * (1.0f / wifi::used_cells);
        noise_[a] = std::max(
            {before + forgetting * (own - before), least_share * job_.noise[a], least_noise});
        return std::max(noise_[a], own * (1 / outlier));
    }

    // The score is the slope of the log-likelihood in the channel. Unlike the residual by the
    // soft symbols, it has no bias when those were decided from the same observations.
    void update(int j, int a)
    {
        const Complex back = splat(std::conj(turns_[j]));
        for (Complex& value : observed_[a])
            value = value * back;
        const bool is_training = j < wifi::training_symbols;
        const float noise = is_training ? noise_[a] : measure_noise(a);
        job_.error[j * antennas_ + a] = noise - job_.noise[a];

        Complex scores[parts], innovations[parts];
        Real sum = zero();
        for (int v = 0; v < parts; ++v) {
            const auto& [mean, variance] = cells_[v];
            scores[v] = (conj(mean) * observed_[a][v] - response_[a][v] * (norm(mean) + variance)) *
                        weight(noise, a, v);
            sum += norm(mean) /
                   hn::MulAdd(variance, norm(response_[a][v]), splat(noise) + extra_[a][v]);
        }
        const Real heeds = splat(is_training || !holds_ ? 1.0f : 0.0f);
        const Real information = heeds * splat(sum_lanes(sum) * (1.0f / wifi::used_cells));
        project(delays_, scores, innovations);
        for (int g = 0; g < groups_; ++g) {
            ModeFilters& f = filters_[a][g];
            Complex& gain = gains_[a][g];
            const Real shrink = heeds / hn::MulAdd(information, f.p00, splat(1.0f));
            const ModeStep step{gain, innovations[g] * shrink, f.p00, f.p01, information * shrink};
            steps(j, a)[g] = step;
            f.slope = add_product(f.slope, step.innovation, f.p01);
            gain = add_product(gain, step.innovation, f.p00) + f.slope;
            const Real p11 = f.p11 - f.p01 * f.p01 * step.information, p01 = f.p01 * shrink;
            f.p00 = f.p00 * shrink + p01 + p01 + p11;
            f.p01 = p01 + p11;
            f.p11 = hn::MulAdd(powers_[g], splat(design_.agility), p11);
        }
    }

    // In the form of Bryson and Frazier, which inverts nothing.
    void smooth(int a) const
    {
        Complex of_gain[parts], of_slope[parts], gains[parts], response[parts];
        std::fill_n(of_gain, groups_, complex_zero());
        std::fill_n(of_slope, groups_, complex_zero());
        for (int j = *job_.lengths - 1; j >= 0; --j) {
            for (int g = 0; g < groups_; ++g) {
                const ModeStep& step = steps(j, a)[g];
                of_slope[g] = of_slope[g] + of_gain[g];
                const Complex by_slope = of_slope[g] * step.p01;
                of_gain[g] = of_gain[g] + step.innovation -
                             add_product(by_slope, of_gain[g], step.p00) * step.information;
                gains[g] =
                    add_product(step.gain + by_slope, of_gain[g], step.p00) * splat(turns_[j]);
            }
            expand(delays_, gains, response);
            store_carriers(response, job_.channel + (size_t(j) * antennas_ + a) * carriers);
        }
    }

    const Constellation& constellation_;
    const wifi::Tracking& design_;
    const wifi::DelayModel& delays_;
    const int antennas_, groups_;
    const bool holds_;
    const Estimation& job_;
    ModeStep* const steps_; // (symbols, antennas, groups)
    cfloat* const turns_;   // (symbols) exp(j theta)

    Real powers_[parts];
    PhaseFilter phase_;
    ModeFilters filters_[max_antennas][parts];
    Complex gains_[max_antennas][parts];
    float noise_[max_antennas];

    // Of the symbol in hand.
    SoftSymbol cells_[parts];
    Complex observed_[max_antennas][parts], response_[max_antennas][parts], matched_[parts];
    Real extra_[max_antennas][parts], precision_[parts];
};

void track_wifi_frame(const Constellation& constellation, const wifi::Tracking& design,
                      int antennas, const Estimation& job)
{
    // A receiver has hundreds of trackers, and runs one at a time.
    thread_local Buffer<float> workspace;
    thread_local std::vector<cfloat> turns;
    FrameTracker(constellation, design, antennas, job, workspace, turns).run();
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(track_wifi_frame);

namespace wifi
{
namespace
{

class Tracker : public Estimator
{
public:
    Tracker(Grid given, Tracking design, int antennas)
        : Estimator(std::move(given), carriers, {1, carriers}, 0, antennas),
          design_(std::move(design))
    {
        require(grid.layout.cells == carriers &&
                    (grid.constellation.bits == 1 || !grid.constellation.levels.empty()),
                "the tracker needs 64 carriers, and BPSK or a square constellation");
        require(design_.delays && design_.slope >= 0 && design_.agility >= 0,
                "the tracker needs a delay model, and variances of 0 or more");
        take_carrier_noise();
    }

    void estimate(const Estimation& job) override
    {
        require(job.mean != nullptr, "the tracker needs the known cells as mean and variance");
        Estimation rest = job;
        for (size_t i = 0; i < job.frames; ++i) {
            HWY_DYNAMIC_DISPATCH(track_wifi_frame)(grid.constellation, design_, antennas, rest);
            const size_t symbols = *rest.lengths++, cells = symbols * carriers;
            rest.noise += antennas;
            rest.observations += cells * antennas;
            rest.mean += cells;
            rest.variance += cells;
            rest.channel += cells * antennas;
            rest.error += symbols * antennas;
            if (rest.carrier_noise)
                rest.carrier_noise += cells * antennas;
        }
    }

private:
    const Tracking design_;
};

} // namespace

std::shared_ptr<Estimator> make_tracker(Grid grid, Tracking design, int antennas)
{
    return std::make_shared<Tracker>(std::move(grid), std::move(design), antennas);
}

} // namespace wifi
} // namespace gr::dispersive
#endif
