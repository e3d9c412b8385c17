#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <memory>

namespace gr::dispersive
{

// Runs a demodulator that keeps no state on one input stream for each antenna. The observations
// get the antennas as their first axis. For one antenna, this is the demodulator itself.
std::shared_ptr<FrameKernel> demodulate_each_antenna(std::shared_ptr<FrameKernel> demodulator,
                                                     int antennas);

} // namespace gr::dispersive
