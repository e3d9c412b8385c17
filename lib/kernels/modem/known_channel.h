#pragma once

#include "kernels/core/fft.h"

#include <gnuradio/dispersive/estimator.h>
#include <gnuradio/dispersive/modem.h>

namespace gr::dispersive
{

// The true band, from the emulator's taps h[n, l] with r[n] = sum_l h[n, l] x[n - l]:
//   H[k + d, k] = sum_l exp(-j 2 pi (k - N/2) l / N)
//                 sum_n conj(rx[n]) tx[n - l] h[n, l] exp(-j 2 pi d (n - origin) / N) / N
// Ports: P items of taps (antennas, 1, L) -> channel (2 radius + 1, N), noise. With several
// antennas, both outputs have them as their first axis.
class KnownChannel : public FrameKernel
{
public:
    KnownChannel(const Waveform& waveform, int radius, int taps, float noise, int antennas = 1);

    void process(size_t frames, const void* const* in, void* const* out) override;
    // One for all antennas, or one for each.
    void set_noise(const std::vector<float>& variances) { noise_.set(variances); }

private:
    const int antennas_, carriers_, diagonals_, taps_, first_, length_;
    std::vector<cfloat> analysis_;    // (diagonals, length): the receive pulse at each offset
    std::vector<cfloat> reversed_tx_; // [length - 1 - n + l] = tx[first + n - l]
    std::vector<cfloat> shift_;       // (taps) to ascending frequency
    Buffer<cfloat> sums_, folded_;
    Buffer<float> weighted_;
    Fft forward_;
    AntennaNoise noise_;
};

} // namespace gr::dispersive
