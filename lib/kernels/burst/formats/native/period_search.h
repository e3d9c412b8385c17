#pragma once

#include "kernels/core/fft.h"
#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// How nearly the signal repeats every M samples. With Y_b the FFT of block b under a Hann window,
//   c = mean_k [ sum_b Y_{b+1}[k] conj(Y_b[k]) / sum_b (|Y_{b+1}[k]|^2 + |Y_b[k]|^2) / 2 ]
// over `blocks` blocks and the head's bins k, less the three that DC reaches. |c| <= 1 at any
// gain, a tone moves only its own bins, and the angle is the carrier offset times 2 pi M.
// Ports: M samples, and a lookahead -> c. Keeps no state.
class PeriodSearch : public FrameKernel
{
public:
    static constexpr int blocks = 6;

    explicit PeriodSearch(const HeadFormat& head);
    void process(size_t frames, const void* const* in, void* const* out) override;

private:
    const size_t size_;
    const std::vector<cfloat> window_;
    Buffer<float> weights_, products_;
    Buffer<cfloat> windowed_, spectra_;
    Fft forward_;
};

// sin^2(pi n / size), which confines DC to three bins.
std::vector<cfloat> hann_window(int size);

} // namespace gr::dispersive
