#pragma once

#include "kernels/burst/fit/delay_fit.h"

namespace gr::dispersive
{

struct DopplerFit {
    int spectrum;
    double offset; // of its centre, in cycles per sample
};

// The most likely Doppler spectrum, and the mean of its centre f. For a block x of one tap's
// responses, turned back by f, and with C their covariance under that spectrum,
//   -log likelihood = x^H C^-1 x + log det C.
// This finds the spectrum's edges. Its centre of gravity, which correlation finds, wanders from
// packet to packet, follows a line of sight, and is lost once the pilots barely sample the fading.
class DopplerFitter
{
public:
    // The design's offsets are tried around the carrier offset `guess`.
    DopplerFit fit(const FitDesign& design, const std::array<Evidence, 2>& evidence, double guess,
                   DelayFit delays);

private:
    // Sums of x[i] conj(x[j]), j <= i, over the blocks of the taps at one level.
    struct Moments {
        int blocks;
        cfloat sums[Probe::block][Probe::block];
    };

    void gather(const FitDesign& design, const Evidence& evidence, DelayFit delays);
    void add_tap(const cfloat* series, int count, float power, float noise);
    void add_costs(const Probe& probe, int spectrum, const std::vector<float>& offsets,
                   double origin, double* costs) const;

    int length_; // of a block
    std::array<Moments, Probe::levels> moments_;
    std::vector<std::vector<double>> costs_; // as the design's offsets
};

} // namespace gr::dispersive
