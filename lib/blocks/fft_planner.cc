#include "kernels/core/fft.h"

#include <gnuradio/fft/fft.h>

namespace gr::dispersive
{
namespace
{

// FFTW has one planner per process, so our plans take the lock that GNU Radio's take.
const bool shared = (Fft::use_planner_mutex(gr::fft::planner::mutex()), true);

} // namespace
} // namespace gr::dispersive
