#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <vector>

namespace gr::dispersive
{

// Each measured frequency as the mean of those around it, under a triangle of five and their trust.
std::vector<double> smoothed(const std::vector<double>& frequencies,
                             const std::vector<double>& trust);

// x[n] = dc + (x[n] - dc) exp(-j 2 pi sum_{m < n} f(m)). f, in cycles per sample, runs straight
// from frequencies[i] at first + i spacing to the next, and is level beyond the ends.
void unbend(const std::vector<double>& frequencies, int first, int spacing, cfloat dc, cfloat* x,
            size_t count);

} // namespace gr::dispersive
