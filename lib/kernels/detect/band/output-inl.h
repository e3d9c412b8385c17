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

// Writes the LLRs (see demap) and the estimates of a job's first symbol. fixed_bits is the
// constellation's, or 0. It copies what it reads, since any vector store might change the job.
template <int fixed_bits = 0>
class CellWriter
{
public:
    HWY_INLINE CellWriter(const Grid& grid, const Detection& job)
        : constellation_(grid.constellation), cells_(grid.layout.cells),
          bits_(grid.constellation.bits), is_data_(grid.layout.data_row(job.rows[0])),
          prior_(job.prior), extrinsic_(job.extrinsic), symbols_(job.symbols)
    {
    }

    // The cells from k on, at most `left` of them.
    HWY_INLINE void operator()(int k, int left, Complex weighted, Real precision,
                               Complex estimate) const
    {
        const int bits = fixed_bits ? fixed_bits : bits_;
        const bool needs_prior = prior_ && bits > 2;
        Real prior[max_bits], llr[max_bits];
        for (int j = 0; needs_prior && j < bits; ++j)
            prior[j] = load(prior_ + j * cells_ + k, left);
        demap<fixed_bits>(constellation_, weighted, precision, needs_prior ? prior : nullptr, llr);
        const Real is_data = load(is_data_ + k, left);
        for (int j = 0; j < bits; ++j)
            store(llr[j] * is_data, extrinsic_ + j * cells_ + k, left);
        if (symbols_)
            store(finite_or_zero(estimate) * is_data, symbols_ + k, left);
    }

private:
    const Constellation& constellation_;
    const int cells_, bits_;
    const float *const is_data_, *const prior_;
    float* const extrinsic_;
    cfloat* const symbols_;
};

// body(writer), with one that is unrolled for QPSK where that applies.
template <class Body>
HWY_INLINE void with_cell_writer(const Grid& grid, const Detection& job, const Body& body)
{
    if (grid.constellation.bits == 2)
        return body(CellWriter<2>(grid, job));
    body(CellWriter<>(grid, job));
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
