// From cells to the antennas' samples and back, with one codeword in each lane.
#if defined(DISPERSIVE_SPREADING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SPREADING_INL_H
#undef DISPERSIVE_SPREADING_INL_H
#else
#define DISPERSIVE_SPREADING_INL_H
#endif

#include "kernels/core/lane_fft-inl.h"
#include "kernels/modem/space_time/code.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Rows of this many vectors do not all compete for the same cache sets.
HWY_INLINE size_t row_stride(int size) { return size | 1; }

// (columns, row_stride(size)): each column's P cells, padded with zeros, through the backward DFT.
HWY_MAYBE_UNUSED static void to_time(const SpaceTimeCode& code, LaneFft& fft, const Complex* cells,
                                     Complex* rows)
{
    const int bins = code.bins, length = code.length, size = fft.size;
    for (int column = 0; column < code.columns(); ++column, rows += row_stride(size)) {
        const Complex* from = cells + code.first_cell(column);
        for (int p = 0; p < size; ++p)
            rows[p] = p < bins ? from[p * length] : complex_zero();
        backward_fft(fft, rows, 1, rows, 1);
    }
}

// The adjoint of to_time(), times weights (cells). Overwrites rows.
HWY_MAYBE_UNUSED static void to_cells(const SpaceTimeCode& code, LaneFft& fft, Complex* rows,
                                      const Real* weights, Complex* cells)
{
    const int bins = code.bins, length = code.length;
    for (int column = 0; column < code.columns(); ++column, rows += row_stride(fft.size)) {
        forward_fft(fft, rows, 1, rows, 1);
        const size_t first = code.first_cell(column);
        for (int p = 0; p < bins; ++p)
            cells[first + p * length] = rows[p] * weights[first + p * length];
    }
}

// Adds subblock m, from rows of M, to samples (tx_antennas, stride), without the phase sweep.
HWY_MAYBE_UNUSED static void mix(const SpaceTimeCode& code, int m, const Complex* rows,
                                 Complex* samples, size_t stride)
{
    const size_t row = row_stride(code.subblocks), step = code.streams * row;
    const int length = code.length;
    for (const auto& term : code.terms[m]) {
        const Complex gain = splat(term.gain), *from = rows + term.stream * row + m;
        Complex* to = samples + term.antenna * stride;
        if (term.mirrored)
            for (int k = 0; k < length; ++k)
                to[k] = add_conj_product(to[k], from[(length - 1 - k) * step], gain);
        else
            for (int k = 0; k < length; ++k)
                to[k] = add_product(to[k], from[k * step], gain);
    }
}

// The transpose of mix() as a map of real numbers. Replaces subblock m of the rows.
HWY_MAYBE_UNUSED static void unmix(const SpaceTimeCode& code, int m, const Complex* samples,
                                   size_t stride, Complex* rows)
{
    const size_t row = row_stride(code.subblocks), step = code.streams * row;
    const int length = code.length, columns = code.columns();
    for (int column = 0; column < columns; ++column)
        rows[column * row + m] = complex_zero();
    for (const auto& term : code.terms[m]) {
        const Complex gain = splat(term.gain), *from = samples + term.antenna * stride;
        Complex* to = rows + term.stream * row + m;
        if (term.mirrored)
            for (int k = 0; k < length; ++k)
                to[k * step] = add_conj_product(to[k * step], from[length - 1 - k], gain);
        else
            for (int k = 0; k < length; ++k)
                to[k * step] = add_conj_product(to[k * step], gain, from[k]);
    }
}

// Equation (5.7) or (5.28). Each antenna's samples start `stride` after those of the last.
HWY_MAYBE_UNUSED static void spread(const SpaceTimeCode& code, LaneFft& fft, const Complex* cells,
                                    Buffer<float>& workspace, Complex* samples, size_t stride)
{
    Complex* rows = vectors<Complex>(workspace, code.columns() * row_stride(code.subblocks));
    to_time(code, fft, cells, rows);
    for (int m = 0; m < code.subblocks; ++m) {
        Complex* subblock = samples + size_t(m) * code.subblock_samples();
        for (int antenna = 0; antenna < code.tx_antennas; ++antenna)
            std::fill_n(subblock + antenna * stride, code.subblock_samples(), complex_zero());
        mix(code, m, rows, subblock, stride);
    }
    for (int antenna = 1; !code.sweep.empty() && antenna < code.tx_antennas; ++antenna)
        for (size_t n = 0; n < code.samples(); ++n)
            samples[antenna * stride + n] =
                samples[antenna * stride + n] * splat(code.sweep[antenna * code.samples() + n]);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
