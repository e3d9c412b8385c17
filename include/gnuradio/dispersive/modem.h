#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <memory>

namespace gr::dispersive
{

// A pair of pulses on a lattice of N carriers and P samples a symbol. With f = k - N / 2:
//   x[n]   = sum_i tx[n - iP] sum_k s_i[k] exp(j 2 pi f (n - iP - origin) / N) / sqrt(N)
//   y_i[k] = sum_n conj(rx[n - iP]) r[n] exp(-j 2 pi f (n - iP - origin) / N) / sqrt(N)
struct Waveform {
    int carriers;
    int period;
    int origin;
    std::vector<cfloat> tx;
    std::vector<cfloat> rx;
};

// Ports: symbols (N) -> P samples. Pulses longer than P leave a tail for later calls, which
// flush_frames symbols of zeros push out.
std::shared_ptr<FrameKernel> make_modulator(const Waveform& waveform);

// Ports: P samples, and a lookahead for longer pulses -> observations (N). Keeps no state.
// Samples that are not finite count as zero.
std::shared_ptr<FrameKernel> make_demodulator(const Waveform& waveform);

} // namespace gr::dispersive
