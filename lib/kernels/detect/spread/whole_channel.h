#pragma once

#include "kernels/core/fft.h"
#include "kernels/linalg/matrix.h"
#include "kernels/modem/spreading.h"

namespace gr::dispersive
{

// A path's gain is smooth within a symbol, so a few diagonals of the channel matrix tell all the
// others; see design/whole_channel.py. With c = mixing band, for every d:
//   H[k + d, k] = sum_q DFT(functions[q])[d] c[q, k] / N
struct Extrapolation {
    SplitMatrix mixing;    // (Q, 2 radius + 1)
    SplitMatrix functions; // (Q, N)
    SplitMatrix instants;  // (P, Q) the functions at evenly spaced times
    float floor;           // adds to the noise
};

// One symbol's H, from the span's M carriers to all antennas' observations, applied by FFT.
// W is the inverse of the noise's covariance, which is diagonal.
class WholeChannel
{
public:
    // What the symbols of a block share.
    struct Workspace {
        Workspace(Extrapolation model, const Span& span, int antennas);

        const Extrapolation model;
        const Span span;
        const int antennas;
        Fft forward, backward;
        SplitMatrix diagonals, responses;
        Buffer<cfloat> padded, time, sum, spectrum; // (N); the first is 0 outside the span
    };

    explicit WholeChannel(Workspace& shared);

    // One symbol of a Detection. The observations must outlive their use here.
    void assign(const cfloat* observations, const cfloat* band, const float* noise,
                const float* carrier_noise);

    // Returns |y - H x|^2 weighted by W, over the span's rows. matched = H^H W (y - H x), or null.
    float misfit(const cfloat* x, cfloat* matched);

    // out = H^H W H x
    void gram(const cfloat* x, cfloat* out);

    // The eigenvalues g of H^H W H are distributed nearly as the power of the response over time
    // and frequency, weighted by W (Szego). These are means over P instants and the span.
    struct Shares {
        float gain;        // of g / (1 + variance g)
        float unexplained; // of 1 / (1 + variance g)
    };
    Shares shares(float variance) const;

    // (M) 1 / (1 + variance g), with g the mean over time: about the inverse diagonal of
    // I + variance H^H W H.
    void precondition(float variance, float* out) const;

private:
    void to_time(int antenna, const cfloat* x);
    void from_time(int antenna, cfloat* out, float gain);

    Workspace& shared_;
    const cfloat* observations_ = nullptr;
    SplitMatrix coefficients_; // (antennas Q, M)
    Buffer<float> weights_;    // (antennas, N)
    Buffer<float> powers_;     // (P + 1, M), the last row the mean of the others
    bool is_white_ = true;
};

} // namespace gr::dispersive
