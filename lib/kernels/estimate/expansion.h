#pragma once

#include "kernels/core/fft.h"
#include "kernels/linalg/matrix.h"

namespace gr::dispersive
{

// One symbol's channel matrix in terms of coefficients c (Q, R); see design/expansion.py:
//   H[k + d, k] = sum_q DFT(functions[q])[d] DFT(taps[q])[k] / N,   taps = c delay_modes
struct Expansion {
    Expansion(SplitMatrix functions, int first_tap, SplitMatrix delay_modes, SplitMatrix band);

    SplitMatrix functions; // (Q, N), divided by N
    int first_tap;
    SplitMatrix delay_modes; // (R, taps)
    SplitMatrix band;        // (2 radius + 1, Q), the functions' spectra through the receive window

    int carriers() const { return functions.columns; }
    int count() const { return functions.rows; }
    int modes() const { return delay_modes.rows; }
    int taps() const { return delay_modes.columns; }
    std::vector<size_t> band_shape() const { return {size_t(band.rows), size_t(carriers())}; }
};

// The transforms between an expansion's coefficients and the carriers.
class BandSynthesis
{
public:
    explicit BandSynthesis(Expansion expansion);

    // (Q, R) -> (2 radius + 1, N)
    void band(SplitRows coefficients, cfloat* out);

    // One row of taps -> (N), valid until the next call.
    const cfloat* response(SplitRows taps);

    // (R, N), the response of each delay mode.
    SplitMatrix mode_responses();

    const Expansion expansion;
    Fft forward, backward;

private:
    SplitMatrix taps_, responses_, diagonals_;
    Buffer<cfloat> impulse_, response_;
};

} // namespace gr::dispersive
