#include "kernels/estimate/space_time/estimator.h"

#include "kernels/core/targets.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/estimate/space_time/estimator.cc"
#include <hwy/foreach_target.h>

#include "kernels/modem/space_time/batch-inl.h"
#include "kernels/modem/space_time/solvers-inl.h"
#include "kernels/modem/space_time/spreading-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// Tight, because where guards are too small for the channel the taps are hard to tell apart, and
// the preconditioned residual then understates the solver's error.
constexpr Convergence estimator_convergence{0.002f, 200};

// y = X c + e for one receive antenna, with c (tx, taps, functions) and weights 1 / Var(e).
class TapEquations
{
public:
    TapEquations(SpaceTimeEstimator::State& state, const Complex* mean, const Real* variance,
                 Real noise)
        : code_(state.code), basis_(state.basis), samples_(int(code_.samples())),
          stride_(samples_ + code_.delay_guard), tracks_(code_.tx_antennas * code_.taps()),
          size_(basis_.size), knots_(int(basis_.functions.size()) / size_)
    {
        state.system.carve([&](Carver& take) {
            take(sent_, size_t(code_.tx_antennas) * stride_);
            take(gains_, size_t(tracks_) * knots_);
            take(sums_, size_t(tracks_) * knots_);
            take(blocks_, size_t(tracks_ + 1) * size_ * size_);
            take(residual_, interval(0));
            take(weighted_row_, size_);
            take(weights_, samples_);
            take(load_, code_.taps() * size_);
            take(column_variance_, code_.columns());
            take(sample_variance_, code_.length);
        });
        for (int tx = 0; tx < code_.tx_antennas; ++tx)
            std::fill_n(sent_ + tx * stride_, code_.delay_guard, complex_zero());
        spread(code_, state.subblock_fft, mean, state.spreading, sent_ + code_.delay_guard,
               stride_);
        weigh_samples(state.tap_powers, variance, noise);
        for (int i = 0; i < code_.taps() * size_; ++i)
            load_[i] = splat(1 / basis_.variances[i]);
        for (int track = 0; track < tracks_; ++track) {
            build_block(track);
            const Real* own_load = load(track);
            factorise(block(track), [&](int q) DISPERSIVE_BODY { return own_load[q]; });
        }
    }

    size_t unknowns() const { return size_t(tracks_) * size_; }

    // X^H W y
    void match(const Complex* y, Complex* to)
    {
        std::fill_n(sums_, tracks_ * knots_, complex_zero());
        for (int knot = 0; knot + 1 < knots_; ++knot)
            correlate(knot, y + knot * basis_.spacing);
        project(to);
    }

    void multiply(const Complex* c, Complex* to)
    {
        expand(c);
        std::fill_n(sums_, tracks_ * knots_, complex_zero());
        for (int knot = 0; knot + 1 < knots_; ++knot) {
            const int length = interval(knot);
            std::fill_n(residual_, length, complex_zero());
            for (int track = 0; track < tracks_; ++track) {
                const Complex* x = delayed(track) + knot * basis_.spacing;
                const Line gain = line(track, knot);
                for (int n = 0; n < length; ++n)
                    residual_[n] = add_product(residual_[n], x[n], gain.at(n));
            }
            correlate(knot, residual_);
        }
        project(to);
        for (int track = 0; track < tracks_; ++track)
            for (int q = 0, at = track * size_; q < size_; ++q, ++at)
                to[at] = add_product(to[at], c[at], load(track)[q]);
    }

    void precondition(const Complex* c, Complex* to) const
    {
        std::copy_n(c, unknowns(), to);
        for (int track = 0; track < tracks_; ++track)
            solve_and_prefetch(block(track), to + track * size_, 1);
    }

    // The summed error variance of all coefficients.
    Real error() const
    {
        const LowerBand inverse = block(tracks_);
        Real sum = zero();
        for (int track = 0; track < tracks_; ++track) {
            invert(block(track), inverse);
            for (int q = 0; q < size_; ++q)
                sum += inverse.row(q)[0].re;
        }
        return sum;
    }

    // h[n, track], with samples `stride` apart.
    void write_taps(const Complex* c, Complex* h, size_t stride)
    {
        expand(c);
        for (int knot = 0; knot + 1 < knots_; ++knot, h += basis_.spacing * stride)
            for (int track = 0; track < tracks_; ++track) {
                const Line gain = line(track, knot);
                for (int n = 0, length = interval(knot); n < length; ++n)
                    h[n * stride + track] = finite_or_zero(gain.at(n));
            }
    }

private:
    struct Line {
        Complex start, slope;
        HWY_INLINE Complex at(int n) const { return add_product(start, slope, splat(float(n))); }
    };

    HWY_INLINE Line line(int track, int knot) const
    {
        const Complex* gain = gains_ + track * knots_ + knot;
        return {gain[0], (gain[1] - gain[0]) * splat(1.0f / basis_.spacing)};
    }
    int interval(int knot) const
    {
        return std::min(basis_.spacing, samples_ - knot * basis_.spacing);
    }
    // A track is one tap of one transmit antenna.
    const Complex* delayed(int track) const
    {
        return sent_ + track / code_.taps() * stride_ + code_.delay_guard - track % code_.taps();
    }
    const Real* load(int track) const { return load_ + track % code_.taps() * size_; }
    const cfloat* functions(int knot) const { return &basis_.functions[size_t(knot) * size_]; }
    LowerBand block(int track) const
    {
        return {{}, blocks_ + size_t(track) * size_ * size_, size_, size_};
    }

    void weigh_samples(const std::vector<float>& tap_powers, const Real* variance, Real noise)
    {
        const int length = code_.length, span = code_.subblock_samples();
        for (int column = 0; column < code_.columns(); ++column) {
            Real sum = zero();
            for (int p = 0; p < code_.bins; ++p)
                sum += variance[code_.first_cell(column) + p * length];
            column_variance_[column] = hn::Max(sum, zero());
        }
        // The terms' powers repeat after as many subblocks as there are slots.
        for (int m = 0; m < code_.slots; ++m) {
            std::fill_n(sample_variance_, length, zero());
            for (const auto& term : code_.terms[m])
                for (int k = 0; k < length; ++k) {
                    const int source = term.mirrored ? length - 1 - k : k;
                    sample_variance_[k] += splat(std::norm(term.gain)) *
                                           column_variance_[source * code_.streams + term.stream];
                }
            for (int n = 0; n < span; ++n) {
                Real sum = noise;
                for (int l = std::max(0, n - length + 1); l <= std::min(n, code_.delay_guard); ++l)
                    sum = hn::MulAdd(splat(tap_powers[l]), sample_variance_[n - l], sum);
                weights_[m * span + n] = splat(1.0f) / sum;
            }
        }
        for (int n = code_.slots * span; n < samples_; ++n)
            weights_[n] = weights_[n - code_.slots * span];
    }

    // B^H T B for the functions B at the knots, between which straight lines make T tridiagonal.
    void build_block(int track)
    {
        const LowerBand gram = block(track);
        std::fill_n(gram.entries, size_ * size_, complex_zero());
        Real carried = zero(), below = zero();
        for (int knot = 0; knot < knots_; ++knot) {
            Real diagonal = carried, above = zero();
            carried = zero();
            const int first = knot * basis_.spacing,
                      length = knot + 1 < knots_ ? interval(knot) : 0;
            const Complex* x = delayed(track);
            for (int n = 0; n < length; ++n) {
                const Real power = norm(x[first + n]) * weights_[first + n];
                const Real past = splat(n * (1.0f / basis_.spacing)), ahead = splat(1.0f) - past;
                diagonal = hn::MulAdd(power * ahead, ahead, diagonal);
                above = hn::MulAdd(power * ahead, past, above);
                carried = hn::MulAdd(power * past, past, carried);
            }
            const cfloat *own = functions(knot), *last = functions(std::max(knot - 1, 0));
            const cfloat* next = functions(std::min(knot + 1, knots_ - 1));
            for (int q = 0; q < size_; ++q) {
                const Complex sum = add_product(splat(own[q]) * diagonal, splat(last[q]), below);
                weighted_row_[q] = add_product(sum, splat(next[q]), above);
                const Complex function = splat(own[q]);
                Complex* to = gram.row(q);
                for (int d = 0; d <= q; ++d)
                    to[d] = add_conj_product(to[d], function, weighted_row_[q - d]);
            }
            below = above;
        }
    }

    void expand(const Complex* c)
    {
        for (int track = 0; track < tracks_; ++track, c += size_)
            for (int knot = 0; knot < knots_; ++knot) {
                const cfloat* function = functions(knot);
                Complex sum = complex_zero();
                for (int q = 0; q < size_; ++q)
                    sum = add_product(sum, c[q], splat(function[q]));
                gains_[track * knots_ + knot] = sum;
            }
    }

    // Shares conj(x) W y of one interval between the knots at its ends.
    void correlate(int knot, const Complex* y)
    {
        const int first = knot * basis_.spacing, length = interval(knot);
        for (int n = 0; n < length; ++n)
            residual_[n] = y[n] * weights_[first + n];
        for (int track = 0; track < tracks_; ++track) {
            const Complex* x = delayed(track) + first;
            // Running from the end, the sum of the partial sums weighs sample n by n.
            Complex sum = complex_zero(), moment = complex_zero();
            for (int n = length - 1; n >= 0; --n) {
                moment = moment + sum;
                sum = sum + conj(x[n]) * residual_[n];
            }
            Complex* to = sums_ + track * knots_ + knot;
            to[1] = moment * splat(1.0f / basis_.spacing);
            to[0] = to[0] + sum - to[1];
        }
    }

    void project(Complex* c) const
    {
        std::fill_n(c, unknowns(), complex_zero());
        for (int track = 0; track < tracks_; ++track, c += size_)
            for (int knot = 0; knot < knots_; ++knot) {
                const cfloat* function = functions(knot);
                const Complex sum = sums_[track * knots_ + knot];
                for (int q = 0; q < size_; ++q)
                    c[q] = add_conj_product(c[q], splat(function[q]), sum);
            }
    }

    const SpaceTimeCode& code_;
    const TapBasis& basis_;
    const int samples_, stride_, tracks_, size_, knots_;
    Complex *sent_, *gains_, *sums_, *blocks_, *residual_, *weighted_row_;
    Real *weights_, *load_, *column_variance_, *sample_variance_;
};

} // namespace

void estimate_codewords(SpaceTimeEstimator::State& state, const Layout& layout,
                        const Estimation& job)
{
    const SpaceTimeCode& code = state.code;
    const size_t cells = code.cells(), observed = code.observation_size();
    const size_t gains = code.samples() * code.gains();
    Complex *mean, *y, *channel;
    Real* variance;
    state.cells.carve([&](Carver& take) {
        take(mean, cells);
        take(variance, cells);
        take(y, observed);
        take(channel, gains);
    });
    const Real missed = splat(state.basis.missed * code.tx_antennas);

    for (size_t first = 0; first < state.rows.size(); first += lanes) {
        const int count = int(std::min<size_t>(lanes, state.rows.size() - first));
        if (job.mean) {
            to_lanes(job.mean + first * cells, cells, count, cells, mean);
            to_lanes(job.variance + first * cells, cells, count, cells, variance);
        } else {
            load_layout(layout, &state.rows[first], count, mean, variance);
        }
        to_lanes(job.observations + first * observed, observed, count, observed, y);
        Real noise;
        to_lanes(&state.noise[first], 1, count, 1, &noise);

        TapEquations equations(state, mean, variance, noise + missed + splat(state.leakage));
        GradientVectors vectors{equations.unknowns()};
        state.solver.carve([&](Carver& take) { vectors.take_from(take); });
        for (int rx = 0; rx < code.rx_antennas; ++rx) {
            equations.match(y + rx * code.samples(), vectors.residual);
            solve_normal_equations(equations, vectors, estimator_convergence, splat(1.0f));
            equations.write_taps(vectors.x, channel + rx * code.tx_antennas * code.taps(),
                                 code.gains());
        }
        from_lanes(channel, gains, job.channel + first * gains, gains, count);
        store(finite_or_zero(equations.error()) + missed, job.error + first, count);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(estimate_codewords);

SpaceTimeEstimator::SpaceTimeEstimator(const Grid& grid, const SpaceTimeCode& code,
                                       const TapBasis& basis, float leakage, float noise)
    : Estimator(grid, code.observation_size(), code.channel_shape(), noise),
      state_{code, basis, leakage, LaneFft(code.subblocks)}
{
    check(grid, code, leakage);
    require(basis.spacing > 0 && basis.size > 0 && basis.missed > 0,
            "spacing, size and missed must be above 0");
    const size_t knots = (code.samples() - 1) / basis.spacing + 2;
    require(basis.functions.size() == knots * basis.size,
            "functions must have a row for each knot, up to the first past the last sample");
    require(basis.variances.size() == size_t(code.taps()) * basis.size &&
                *std::min_element(basis.variances.begin(), basis.variances.end()) > 0,
            "variances must hold a value above 0 for each tap and function");
    for (auto tap = basis.variances.begin(); tap != basis.variances.end(); tap += basis.size)
        state_.tap_powers.push_back(std::accumulate(tap, tap + basis.size, 0.0f));
}

void SpaceTimeEstimator::estimate(const Estimation& job)
{
    state_.rows.clear();
    state_.noise.clear();
    for (size_t frame = 0; frame < job.frames; ++frame)
        for (int j = 0; j < job.lengths[frame]; ++j) {
            state_.rows.push_back(j % grid.layout.rows);
            state_.noise.push_back(job.noise[frame]);
        }
    HWY_DYNAMIC_DISPATCH(estimate_codewords)(state_, grid.layout, job);
}

} // namespace gr::dispersive
#endif
