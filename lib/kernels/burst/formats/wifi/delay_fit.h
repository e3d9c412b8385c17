#pragma once

#include "kernels/burst/formats/wifi/delay_model.h"

namespace gr::dispersive::wifi
{

// How well the delay models explain one antenna's measured response, at each of several timings.
class DelayFit
{
public:
    // Shift i is the response as an FFT would see it that starts first_shift + i samples later.
    static constexpr int shifts = max_lanes, first_shift = -7;
    using ByShift = std::array<float, shifts>;

    static Symbol shifted(const Symbol& response, int shift);

    // noise is the variance on each of its carriers.
    void take(const Symbol& response, float noise);

    // Adds the log-likelihoods, up to a constant. Under a model the response is Gaussian.
    void add_evidence(const DelayModel& model, ByShift& sums) const;

    // The linear MMSE estimate from a response with this noise.
    static Symbol smoothed(Symbol response, float noise, const DelayModel& model);

private:
    float noise_ = 1;
    Buffer<float> pair_sums_ = Buffer<float>(used_pairs * 4 * shifts);
};

} // namespace gr::dispersive::wifi
