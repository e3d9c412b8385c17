#pragma once

#include "kernels/estimate/expansion.h"

#include <memory>

namespace gr::dispersive
{

// A W in place of SoftModel's own, for a span of up to `symbols` symbols. Arrays are (N).
class Weighting
{
public:
    Weighting(int carriers, int symbols) : carriers(carriers), symbols(symbols) {}
    virtual ~Weighting() = default;

    // Takes in symbol j, and returns about the diagonal of A^H W A. carrier_noise may be null.
    virtual float prepare(int j, const cfloat* mean, const float* variance, float noise,
                          const float* carrier_noise) = 0;

    // residual = W residual
    virtual void weigh(int j, cfloat* residual) = 0;

    const int carriers, symbols;
};

// The observations of a span of symbols as y = A c + disturbance, with the soft symbols' means in
// A. The disturbance counts as independent from carrier to carrier, with the power
//   1 / W[k] = noise + carrier_noise[k] + sum_d interference[d] variance[k - d].
// A is applied as the channel itself would be, by filtering and weighting in time.
class SoftModel
{
public:
    // interference (1, N) is the DFT of the profile above.
    SoftModel(BandSynthesis& synthesis, SplitMatrix interference, int symbols,
              std::shared_ptr<Weighting> weighting = nullptr);

    // The sum of W |mean|^2, about the diagonal of A^H W A: over all cells, and the data.
    struct Information {
        float all, data;
    };

    // Takes in symbol j of the span; each array is (N), and carrier_noise may be null.
    Information prepare(int j, const cfloat* mean, const float* variance, const float* is_data,
                        float noise, const float* carrier_noise = nullptr);

    // out = A^H W (y - A c) for symbol j. Null observations count as zero. c and out are (Q, R).
    void correlate_residual(int j, const cfloat* observations, SplitRows coefficients,
                            SplitRows out);

private:
    // How the sent signal is filtered: as a sum of its delayed copies, as a sum of its copies
    // through each delay mode, or by FFT. Few taps suit the first, and few paths the second.
    enum class Method { taps, modes, fft };

    static Method fastest(const Expansion& expansion, int symbols);
    void keep_means(int j, const cfloat* mean);
    SplitRows copies(int j) const;
    void filter(int j, SplitRows coefficients);
    void correlate(int j, SplitRows out);
    void correlate_by_fft(int j);

    BandSynthesis& synthesis_;
    const Expansion& expansion_;
    const SplitMatrix interference_, delay_duals_;
    const Method method_;
    const std::shared_ptr<Weighting> weighting_;
    SplitMatrix responses_; // (R, N) of the delay modes
    // The means of each symbol: a signal behind a cyclic prefix, R signals, or as they are.
    SplitMatrix sent_;
    Buffer<float> weights_; // (symbols, N, 2), the same for both parts of a complex number
    SplitMatrix taps_, filtered_;
    Buffer<cfloat> time_, frequency_;
};

} // namespace gr::dispersive
