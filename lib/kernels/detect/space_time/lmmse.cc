#include "kernels/detect/space_time/lmmse.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/space_time/lmmse.cc"
#include <hwy/foreach_target.h>

#include "kernels/modem/space_time/batch-inl.h"
#include "kernels/modem/space_time/solvers-inl.h"
#include "kernels/modem/space_time/spreading-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// Keeps a column without data out of the snapshots.
constexpr float variance_without_data = 1e-12f;

class NormalEquations
{
public:
    NormalEquations(SpaceTimeLmmse::State& state, const CodewordBatch& batch)
        : state_(state), code_(state.code), batch_(batch), columns_(code_.columns()),
          width_(std::min(columns_, code_.streams * code_.taps())),
          snapshots_(state.snapshot_fft.size)
    {
        const size_t antennas = code_.tx_antennas, span = code_.subblock_samples();
        state.system.carve([&](Carver& take) {
            take(bands_, size_t(snapshots_ + 2) * columns_ * width_);
            take(rows_, columns_ * row_stride(code_.subblocks));
            take(sent_, code_.delay_guard + antennas * span);
            take(received_, span);
            take(returned_, antennas * code_.length);
            take(products_, antennas * antennas * code_.length * code_.taps());
            take(load_, columns_);
            take(gain_, columns_);
            take(inverse_diagonal_, columns_);
        });
        for (int column = 0; column < columns_; ++column) {
            const Real v = batch.mean_variance(code_.first_cell(column), code_.bins, code_.length);
            load_[column] =
                batch.noise / hn::IfThenElse(v > zero(), hn::Max(v, splat(least_variance)),
                                             splat(variance_without_data));
        }
        if (!code_.sweep.empty())
            fold_sweep_into_channel();
        build_snapshots();
        factorise_snapshots();
    }

    // K^T (y - K mean) on the data cells.
    void match(Complex* to) { round_trip(batch_.mean, batch_.observations, to); }

    void multiply(const Complex* x, Complex* to)
    {
        round_trip(x, nullptr, to);
        const int bins = code_.bins, length = code_.length;
        for (int column = 0; column < columns_; ++column) {
            const Real load = load_[column];
            for (size_t p = 0, at = code_.first_cell(column); p < size_t(bins); ++p, at += length)
                to[at] = add_product(to[at], x[at], load);
        }
    }

    void precondition(const Complex* x, Complex* to)
    {
        to_time(code_, state_.snapshot_fft, x, rows_);
        for (int i = 0; i < snapshots_; ++i)
            solve_and_prefetch(snapshot(i), rows_ + i, row_stride(snapshots_));
        to_cells(code_, state_.snapshot_fft, rows_, batch_.is_data, to);
    }

    void conclude(const Complex* corrections) const
    {
        for (int column = 0; column < columns_; ++column) {
            const Real gain = hn::Max(gain_[column] * splat(1.0f / snapshots_), zero());
            const Real scale =
                splat(float(snapshots_)) / (batch_.noise * inverse_diagonal_[column]);
            const Real inverse_gain = reciprocal_gain(gain);
            size_t at = code_.first_cell(column);
            for (int p = 0; p < code_.bins; ++p, at += code_.length)
                batch_.conclude(at, corrections[at], gain, inverse_gain, scale);
        }
    }

private:
    // Two more bands, past the snapshots, are scratch.
    LowerBand snapshot(int i) const
    {
        return {{}, bands_ + size_t(i) * columns_ * width_, columns_, width_};
    }

    const Complex* subblock_channel(int m) const
    {
        return batch_.channel + size_t(m) * code_.subblock_samples() * code_.gains();
    }

    void fold_sweep_into_channel()
    {
        const size_t samples = code_.samples();
        Complex* h = batch_.channel;
        for (size_t n = 0; n < samples; ++n)
            for (int rx = 0; rx < code_.rx_antennas; ++rx)
                for (int tx = 0; tx < code_.tx_antennas; ++tx, h += code_.taps())
                    for (size_t l = 0; tx && l <= std::min<size_t>(n, code_.delay_guard); ++l)
                        h[l] = h[l] * splat(code_.sweep[tx * samples + n - l]);
    }

    // returned = H^H H sent, or H^H (y - H sent), for one subblock. Taps = 0 takes any number.
    template <int Taps>
    HWY_NOINLINE void through_channel(const Complex* h, const Complex* y)
    {
        const int length = code_.length, taps = Taps ? Taps : code_.taps();
        const int antennas = code_.tx_antennas, span = length + taps - 1;
        const size_t gains = code_.gains();
        const Complex* sent = sent_ + taps - 1;
        Complex *received = received_, *returned = returned_;
        for (int rx = 0; rx < code_.rx_antennas; ++rx, h += antennas * taps) {
            for (int n = 0; n < span; ++n) {
                const Complex *gain = h + n * gains, *x = sent + n;
                Complex sum = complex_zero();
                for (int tx = 0; tx < antennas; ++tx, gain += taps, x += span) {
                    Complex part = gain[0] * x[0];
#pragma GCC unroll 4
                    for (int l = 1; l < taps; ++l)
                        part = add_product(part, gain[l], x[-l]);
                    sum = sum + part;
                }
                received[n] = y ? y[rx * code_.samples() + n] - sum : sum;
            }
            for (int k = 0; k < length; ++k)
                for (int tx = 0; tx < antennas; ++tx) {
                    const Complex* gain = h + k * gains + tx * taps;
                    Complex sum = rx ? returned[tx * length + k] : complex_zero();
#pragma GCC unroll 4
                    for (int l = 0; l < taps; ++l) {
                        prefetch(gain + (span * gains + l));
                        sum = add_conj_product(sum, gain[l * (gains + 1)], received[k + l]);
                    }
                    returned[tx * length + k] = sum;
                }
        }
    }

    void round_trip(const Complex* x, const Complex* y, Complex* to)
    {
        const int taps = code_.taps(), span = code_.subblock_samples();
        const auto through = taps == 2   ? &NormalEquations::through_channel<2>
                             : taps == 3 ? &NormalEquations::through_channel<3>
                             : taps == 4 ? &NormalEquations::through_channel<4>
                                         : &NormalEquations::through_channel<0>;
        to_time(code_, state_.subblock_fft, x, rows_);
        for (int m = 0; m < code_.subblocks; ++m) {
            std::fill_n(sent_, code_.delay_guard + code_.tx_antennas * span, complex_zero());
            mix(code_, m, rows_, sent_ + code_.delay_guard, span);
            (this->*through)(subblock_channel(m), y ? y + m * span : nullptr);
            unmix(code_, m, returned_, code_.length, rows_);
        }
        to_cells(code_, state_.subblock_fft, rows_, batch_.is_data, to);
    }

    // products[a, b, k, d] = (H_a^H H_b)[k, k - d], summed over the receive antennas.
    void correlate_antennas(const Complex* h)
    {
        const int length = code_.length, taps = code_.taps(), antennas = code_.tx_antennas;
        const size_t gains = code_.gains(), receiver = antennas * taps;
        Complex* to = products_;
        for (int a = 0; a < antennas; ++a)
            for (int b = 0; b < antennas; ++b)
                for (int k = 0; k < length; ++k, to += taps)
                    for (int d = 0; d <= std::min(k, taps - 1); ++d) {
                        Complex sum = complex_zero();
                        for (size_t rx = 0; rx < gains; rx += receiver) {
                            const Complex* at = h + k * gains + rx;
                            for (int l = 0; l + d < taps; ++l, at += gains + 1)
                                sum = add_conj_product(sum, at[a * taps], at[b * taps + d]);
                        }
                        to[d] = sum;
                    }
    }

    // Adds what two terms of one slot give to the Gram matrix of their subblock.
    void add_coupling(const SpaceTimeCode::Term& a, const SpaceTimeCode::Term& b, LowerBand gram)
    {
        const int length = code_.length, taps = code_.taps(), streams = code_.streams;
        const Complex gain = splat(std::conj(a.gain) * b.gain);
        const Complex* from =
            products_ + (a.antenna * code_.tx_antennas + b.antenna) * length * taps;
        const int offset = a.mirrored ? b.stream - a.stream : a.stream - b.stream;
        for (int d = offset < 0; d < taps; ++d)
            for (int k = d; k < length; ++k) {
                const int row =
                    a.mirrored ? (length - 1 - k + d) * streams + b.stream : k * streams + a.stream;
                Complex& to = gram.row(row)[d * streams + offset];
                to = add_product(to, gain, from[k * taps + d]);
            }
    }

    void build_snapshots()
    {
        const size_t band = size_t(columns_) * width_;
        const LowerBand gram = snapshot(snapshots_);
        std::fill_n(bands_, snapshots_ * band, complex_zero());
        for (int m = 0; m < code_.subblocks; ++m) {
            correlate_antennas(subblock_channel(m));
            std::fill_n(gram.entries, band, complex_zero());
            for (const auto& a : code_.terms[m])
                for (const auto& b : code_.terms[m])
                    if (a.slot == b.slot)
                        add_coupling(a, b, gram);
            for (const auto [i, weight] : state_.shares[m]) {
                Complex* to = snapshot(i).entries;
                for (size_t at = 0; at < band; ++at)
                    to[at] = add_product(to[at], gram.entries[at], splat(weight));
            }
        }
    }

    // With Z = (A + load)^-1, the gain is diag(Z A), which 1 - load Z would lose to cancellation.
    void factorise_snapshots()
    {
        const LowerBand gram = snapshot(snapshots_), inverse = snapshot(snapshots_ + 1);
        std::fill_n(gain_, columns_, zero());
        std::fill_n(inverse_diagonal_, columns_, zero());
        for (int i = 0; i < snapshots_; ++i) {
            const LowerBand factors = snapshot(i);
            std::copy_n(factors.entries, size_t(columns_) * width_, gram.entries);
            factorise(factors, [&](int j) DISPERSIVE_BODY { return load_[j]; });
            invert(factors, inverse);
            for (int j = 0; j < columns_; ++j) {
                inverse_diagonal_[j] += inverse.row(j)[0].re;
                gain_[j] = hn::MulAdd(inverse.row(j)[0].re, gram.row(j)[0].re, gain_[j]);
                for (int d = 1; d <= j - gram.first(j); ++d) {
                    const Real part = add_dot(zero(), inverse.row(j)[d], gram.row(j)[d]);
                    gain_[j] += part;
                    gain_[j - d] += part;
                }
                // The two transforms of precondition() are not normalised.
                factors.row(j)[0].re *= splat(1.0f / snapshots_);
            }
        }
    }

    SpaceTimeLmmse::State& state_;
    const SpaceTimeCode& code_;
    const CodewordBatch& batch_;
    const int columns_, width_, snapshots_;
    Complex *bands_, *rows_, *sent_, *received_, *returned_, *products_;
    Real *load_, *gain_, *inverse_diagonal_; // (columns), the last two summed over the snapshots
};

} // namespace

uint64_t detect_by_gradients(SpaceTimeLmmse::State& state, const Grid& grid, const Detection& job)
{
    GradientVectors vectors{state.code.cells()};
    state.solver.carve([&](Carver& take) { vectors.take_from(take); });
    uint64_t total = 0;
    for (size_t first = 0; first < job.count; first += lanes) {
        const CodewordBatch batch(grid, state.code, state.leakage, job, first, state.batch);
        NormalEquations equations(state, batch);
        equations.match(vectors.residual);
        const Real steps =
            solve_normal_equations(equations, vectors, state.convergence, batch.noise);
        equations.conclude(vectors.x);
        batch.store_results();
        total += uint64_t(sum_lanes(hn::IfThenElseZero(hn::FirstN(floats, batch.count), steps)));
    }
    return total;
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(detect_by_gradients);

namespace
{

// The wide guards of phase sweeping would make P' snapshots overrate the error by decibels.
int count_snapshots(const SpaceTimeCode& code)
{
    return code.sweep.empty() ? code.slot_bins : code.bins;
}

// Each snapshot is M times a triangular average of the subblocks between its two neighbours.
std::vector<std::vector<SpaceTimeLmmse::Share>> snapshot_shares(int subblocks, int snapshots)
{
    std::vector<std::vector<SpaceTimeLmmse::Share>> shares(subblocks);
    std::vector<float> totals(snapshots);
    for (int m = 0; m < subblocks; ++m) {
        const int before = int(long(m) * snapshots / subblocks);
        const float past = float(long(m) * snapshots % subblocks) / subblocks;
        shares[m].push_back({before, 1 - past});
        if (past > 0)
            shares[m].push_back({(before + 1) % snapshots, past});
        for (const auto& share : shares[m])
            totals[share.snapshot] += share.weight;
    }
    for (auto& of_subblock : shares)
        for (auto& share : of_subblock)
            share.weight *= subblocks / totals[share.snapshot];
    return shares;
}

} // namespace

SpaceTimeLmmse::SpaceTimeLmmse(const Grid& grid, const SpaceTimeCode& code, float leakage,
                               Convergence convergence)
    : Detector(grid, code.observation_size(), code.channel_shape()),
      state_{code,
             leakage,
             convergence,
             LaneFft(code.subblocks),
             LaneFft(count_snapshots(code)),
             snapshot_shares(code.subblocks, count_snapshots(code))}
{
    check(grid, code, leakage);
    require(convergence.tolerance > 0 && convergence.tolerance < 1 && convergence.max_steps > 0,
            "tolerance must be between 0 and 1, and max_steps at least 1");
}

void SpaceTimeLmmse::detect(const Detection& job)
{
    steps += HWY_DYNAMIC_DISPATCH(detect_by_gradients)(state_, grid, job);
    symbols += job.count;
}

} // namespace gr::dispersive
#endif
