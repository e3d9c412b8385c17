#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// Values first to first + count - 1 of the circular Gaussian sequence that `key` names, times
// `deviation`. Each is a function of key and index alone: Threefry-2x32 (Salmon et al. 2011), then
// Box-Muller on 39 bits of radius, which is exact out to a probability of 1e-12.
// The indices must not cross a multiple of 2^32.
void draw_gaussian(uint64_t key, uint64_t first, size_t count, float deviation, cfloat* out);

} // namespace gr::dispersive
