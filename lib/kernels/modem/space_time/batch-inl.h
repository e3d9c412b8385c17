// What the receivers read and write, with one codeword in each lane.
#if defined(DISPERSIVE_SPACE_TIME_BATCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SPACE_TIME_BATCH_INL_H
#undef DISPERSIVE_SPACE_TIME_BATCH_INL_H
#else
#define DISPERSIVE_SPACE_TIME_BATCH_INL_H
#endif

#include "kernels/core/arena.h"
#include "kernels/core/soft-inl.h"
#include "kernels/modem/space_time/space_time.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Noise counts as at least this share of the received power, which single precision resolves.
constexpr float least_relative_noise = 1e-6f, least_noise = 1e-18f;
constexpr float least_variance = 1e-6f;

// The pilots, and 1 on the data cells: also the mean and variance when nothing else is known.
HWY_INLINE void load_layout(const Layout& layout, const int* rows, int count, Complex* pilots,
                            Real* is_data)
{
    const float *data_rows[lanes], *pilot_rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) {
        data_rows[lane] = layout.data_row(rows[std::min(lane, count - 1)]);
        pilot_rows[lane] = as_floats(layout.pilot_row(rows[std::min(lane, count - 1)]));
    }
    to_lanes(data_rows, layout.cells, is_data);
    to_lanes(pilot_rows, 2 * size_t(layout.cells), reinterpret_cast<Real*>(pilots));
}

struct CodewordBatch {
    // Takes the codewords from `first` on, as many as there are lanes.
    CodewordBatch(const Grid& grid, const SpaceTimeCode& code, float leakage, const Detection& job,
                  size_t first, Arena& workspace)
        : grid(grid), job(job), first(first),
          count(int(std::min<size_t>(lanes, job.count - first))), cells(code.cells()),
          bits(grid.constellation.bits)
    {
        const size_t gains = code.samples() * code.gains(), observed = code.observation_size();
        workspace.carve([&](Carver& take) {
            take(channel, gains);
            take(observations, observed);
            take(mean, cells);
            take(variance, cells);
            take(is_data, cells);
            take(llr, bits * cells);
        });
        to_lanes(job.observations + first * observed, observed, count, observed, observations);
        // Piece by piece, so that the power is summed while the piece is in the cache.
        Real power[2] = {zero(), zero()};
        for (size_t at = 0; at < gains; at += piece_size) {
            const size_t size = std::min(piece_size, gains - at);
            to_lanes(job.channel + first * gains + at, gains, count, size, channel + at);
            for (size_t i = at; i < at + size; ++i) {
                power[0] = hn::MulAdd(channel[i].re, channel[i].re, power[0]);
                power[1] = hn::MulAdd(channel[i].im, channel[i].im, power[1]);
            }
        }
        to_lanes(job.noise + first, 1, count, 1, &noise);
        noise = hn::Max(noise + splat(leakage),
                        hn::MulAdd(power[0] + power[1], splat(least_relative_noise / observed),
                                   splat(least_noise)));
        load_cells();
    }

    // The mean variance of the data among `size` cells that lie `stride` apart; 0 if none is data.
    Real mean_variance(size_t first_cell, size_t size, size_t stride) const
    {
        Real sum = zero(), data = zero();
        for (size_t i = first_cell; size--; i += stride) {
            sum += variance[i];
            data += is_data[i];
        }
        return sum / hn::Max(data, splat(1.0f));
    }

    // The filter gave correction = gain (s - mean) + e, where Var(e) = gain / scale.
    // Turns the cell's mean into its unbiased estimate, and its priors into extrinsic LLRs.
    HWY_INLINE void conclude(size_t cell, Complex correction, Real gain, Real inverse_gain,
                             Real scale) const
    {
        Real prior[max_bits], found[max_bits];
        for (int j = 0; job.prior && j < bits; ++j)
            prior[j] = llr[j * cells + cell];
        demap(grid.constellation, add_product(correction, mean[cell], gain) * scale, gain * scale,
              job.prior ? prior : nullptr, found);
        for (int j = 0; j < bits; ++j)
            llr[j * cells + cell] = found[j] * is_data[cell];
        mean[cell] =
            finite_or_zero(add_product(mean[cell], correction, inverse_gain * is_data[cell]));
    }

    void store_results() const
    {
        from_lanes(llr, bits * cells, job.extrinsic + first * bits * cells, bits * cells, count);
        if (job.symbols)
            from_lanes(mean, cells, job.symbols + first * cells, cells, count);
    }

    const Grid& grid;
    const Detection& job;
    const size_t first;
    const int count;
    const size_t cells;
    const int bits;
    Complex *channel, *observations, *mean;
    Real *variance, *is_data, *llr;
    Real noise;

private:
    static constexpr size_t piece_size = 128;

    void load_cells()
    {
        load_layout(grid.layout, job.rows + first, count, mean, is_data);
        if (!job.prior) {
            std::copy_n(is_data, cells, variance);
            return;
        }
        to_lanes(job.prior + first * bits * cells, bits * cells, count, bits * cells, llr);
        for (size_t cell = 0; cell < cells; ++cell) {
            Real prior[max_bits] = {};
            for (int j = 0; j < bits; ++j)
                prior[j] = limited(llr[j * cells + cell]);
            const SoftSymbol soft = moments(grid.constellation, prior);
            mean[cell] = add_product(mean[cell], soft.mean, is_data[cell]);
            variance[cell] = soft.variance * is_data[cell];
        }
    }
};

HWY_INLINE Real reciprocal_gain(Real gain) { return splat(1.0f) / hn::Max(gain, splat(1e-20f)); }

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
