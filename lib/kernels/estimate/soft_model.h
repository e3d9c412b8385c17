#pragma once

#include "kernels/estimate/expansion.h"

namespace gr::dispersive
{

// The observations of a span of symbols as y = A c + disturbance, with the soft symbols' means in
// A. The disturbance counts as independent from carrier to carrier, with the power
//   1 / W[k] = noise + sum_d interference[d] variance[k - d].
// A is applied as the channel itself would be, by filtering and weighting in time.
class SoftModel
{
public:
    // interference (1, N) is the DFT of the profile above.
    SoftModel(BandSynthesis& synthesis, SplitMatrix interference, int symbols);

    // The mean of |A|^2 W over the coefficients, times Q R: from all cells, and from the data.
    struct Information {
        float all, data;
    };

    // Takes in symbol j of the span; each array is (N).
    Information prepare(int j, const cfloat* mean, const float* variance, const float* is_data,
                        float noise);

    // out = A^H W (y - A c) for symbol j. Null observations count as zero. c and out are (Q, R).
    void correlate_residual(int j, const cfloat* observations, SplitRows coefficients,
                            SplitRows out);

private:
    SplitRows delayed(int j) const;
    void filter(int j);
    void correlate(int j);

    BandSynthesis& synthesis_;
    const Expansion& expansion_;
    const SplitMatrix interference_, delay_duals_;
    const bool filters_directly_;
    // For each symbol, the means as a signal behind a cyclic prefix, or else as they are.
    SplitMatrix sent_;
    Buffer<float> weights_; // (symbols, N, 2), the same for both parts of a complex number
    SplitMatrix taps_, filtered_;
    Buffer<cfloat> time_, frequency_;
};

} // namespace gr::dispersive
