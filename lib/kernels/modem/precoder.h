#pragma once

#include "kernels/core/lane_fft.h"
#include "kernels/linalg/matrix.h"
#include "kernels/modem/spreading.h"

namespace gr::dispersive
{

// A unitary transform from a block of cells s (B, M) to the span's carriers in B symbols:
//   across symbols   u[j, m] = sum_k s[k, m] exp(j 2 pi (k - B / 2) j / B) / sqrt(B)
//   within each      x[j, n] = outer[n] sum_m inner[m] u[j, m] exp(j 2 pi n m / M) / sqrt(M)
// and then x goes through Spreading. Without chirps, x = u.
// Single carrier has B = 1 and no chirps, OTFS has B > 1, and AFDM has chirps.
struct Transform {
    Transform(Span span, int block, std::vector<cfloat> inner, std::vector<cfloat> outer);

    // Refuses a grid whose frames and layout are not whole blocks of these cells.
    void check(int cells, int layout_rows, int frame_symbols) const;

    Span span;
    int block;
    std::vector<cfloat> inner, outer; // (M) of magnitude 1, or both empty
};

// Applies a Transform or its inverse. Input and output may be the same.
class Precoder
{
public:
    explicit Precoder(const Transform& transform);

    // (B, M) both: s and the carriers.
    void spread(const cfloat* cells, cfloat* carriers);
    void despread(const cfloat* carriers, cfloat* cells);

    // (M) both: one symbol's u and its carriers.
    void spread_symbol(const cfloat* cells, cfloat* carriers);
    void despread_symbol(const cfloat* carriers, cfloat* cells);

    const int block, width;

private:
    const bool has_chirps_;
    SplitMatrix inner_, outer_; // (1, M), each with the gain of the DFT that follows it
    Spreading spreading_;
    Fft forward_, backward_;
    LaneFft across_;
    Buffer<cfloat> cells_, samples_;
    Buffer<float> columns_;
};

// Ports: B items of cells (M) -> B P samples. The modem's modulator behind the transform.
std::shared_ptr<FrameKernel> make_precoding_modulator(const Waveform& waveform,
                                                      const Transform& transform);

} // namespace gr::dispersive
