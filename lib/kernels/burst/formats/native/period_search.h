#pragma once

#include "kernels/core/fft.h"
#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// How nearly the signal repeats every M samples. With Y_b the FFT of block b,
//   c = mean_k [ sum_b Y_{b+1}[k] conj(Y_b[k]) / sum_b (|Y_{b+1}[k]|^2 + |Y_b[k]|^2) / 2 ]
// over the head's blocks() and its bins k, less those that DC reaches. |c| <= 1 at any
// gain, a tone moves only its own bins, and the angle is the carrier offset times 2 pi M.
// Version 1 takes the blocks under a Hann window, which confines a strong tone; version 2 cannot
// spare the half of the samples that this costs.
// Ports: M samples, and a lookahead -> c. Keeps no state.
class PeriodSearch : public FrameKernel
{
public:
    // The sum takes in `margin` more bins on each side, for a signal that may lie that far off.
    explicit PeriodSearch(const HeadFormat& head, int margin = 0);
    void process(size_t frames, const void* const* in, void* const* out) override;

private:
    const size_t size_, blocks_;
    const std::vector<cfloat> window_; // or empty
    Buffer<float> weights_, products_;
    Buffer<cfloat> windowed_, spectra_;
    Fft forward_;
};

} // namespace gr::dispersive
