#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// out[n] = in(n + fraction), by a windowed sinc that is good to -40 dB up to 0.45 cycles per
// sample. |fraction| <= 1, and zeros surround the input. `out` is another array.
void interpolate(const cfloat* in, size_t count, float fraction, cfloat* out);

} // namespace gr::dispersive
