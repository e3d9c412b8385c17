#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// design/limiter.py makes these. The taps are real and even, at `up` times the sample rate.
struct LimiterDesign {
    double centre; // of the band, in cycles per sample
    int up;
    std::vector<float> filter; // (2 reach up + 1) interpolates, and removes what is off the band
    std::vector<float> pulse;  // shorter, inside the band, and 1 in its middle
    float ratio;               // the highest peak power over the mean
};

// Holds a burst's envelope down, between its samples too, by subtracting pulses at its peaks:
//   y = filter * x - sum_n weight[n] pulse[. - n],  with |y|^2 <= ratio mean |y|^2.
// Solving for each weight in turn is coordinate ascent on the dual of "the nearest such y".
// Unlike clipping and filtering, it takes back what a neighbour's pulse has made needless, and
// works only where there are peaks.
class PeakLimiter
{
public:
    explicit PeakLimiter(LimiterDesign design);

    // The burst grows by the filter's reach at each end, and then has exactly this rms.
    // Throws if so much of it is silent that the ratio cannot be reached.
    void limit(Buffer<cfloat>& burst, float rms);

private:
    struct Peak {
        size_t at;
        cfloat weight;
    };

    void interpolate(const Buffer<cfloat>& burst);
    float height(size_t at) const;
    cfloat settle(size_t at, cfloat weight, float level);

    const LimiterDesign design_;
    const size_t reach_;
    std::vector<std::vector<float>> phases_; // the filter's taps for each output between two inputs
    Buffer<float> paired_pulse_;             // each tap twice, for real and imaginary parts
    Buffer<cfloat> padded_, phase_, fine_;
    std::vector<Peak> peaks_;
    std::vector<size_t> candidates_;
};

} // namespace gr::dispersive
