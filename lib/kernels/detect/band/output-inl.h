// The last step of a detector, in the natural layout.
#if defined(DISPERSIVE_OUTPUT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_OUTPUT_INL_H
#undef DISPERSIVE_OUTPUT_INL_H
#else
#define DISPERSIVE_OUTPUT_INL_H
#endif

#include "kernels/core/soft-inl.h"

#include <gnuradio/dispersive/detector.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Writes the LLRs (see demap) and the estimates of the first symbol's cells from k on.
HWY_INLINE void write_cells(const Grid& grid, const Detection& job, int k, Complex weighted,
                            Real precision, Complex estimate)
{
    const int cells = grid.layout.cells, bits = grid.constellation.bits, left = cells - k;
    const bool needs_prior = job.prior && bits > 2;
    Real prior[max_bits], llr[max_bits];
    for (int j = 0; needs_prior && j < bits; ++j)
        prior[j] = load(job.prior + j * cells + k, left);
    demap(grid.constellation, weighted, precision, needs_prior ? prior : nullptr, llr);
    const Real is_data = load(grid.layout.data_row(job.rows[0]) + k, left);
    for (int j = 0; j < bits; ++j)
        store(llr[j] * is_data, job.extrinsic + j * cells + k, left);
    if (job.symbols)
        store(finite_or_zero(estimate) * is_data, job.symbols + k, left);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
