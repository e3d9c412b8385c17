#pragma once

#include <gnuradio/dispersive/grid.h>

namespace gr::dispersive
{

// Noise too faint to show in a fading spectrum shows in a failed frame's estimates (symbols,
// cells). With e a carrier's mean squared distance to the nearest point, in which each cell counts
// up to 1 at half the distance between points, its noise is 4 e^2 times the signal's power if e
// stands out of the median, and else 0. Returns (cells), or nothing if no carrier stands out.
std::vector<float> find_noisy_carriers(const Grid& grid, int symbols, const cfloat* estimates);

} // namespace gr::dispersive
