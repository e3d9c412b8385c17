// A radio's DC. With a carrier offset it falls on data carriers, so the samples' mean is not exact
// enough for short frames of dense constellations. The short training has a gap there.
#pragma once

#include "kernels/burst/formats/wifi/format.h"

namespace gr::dispersive::wifi
{

constexpr int dc_periods = 4;

// From dc_periods of the short training, whose carrier offset is `frequency`.
cfloat dc_in_training(const cfloat* samples, double frequency);

// Weighs that against the mean of samples (count) with these powers, and sets the level's dc and
// doubts_dc. What chance explains is taken for no DC.
void settle_dc(cfloat in_training, const cfloat* samples, size_t count, float signal, float noise,
               Level& level);

} // namespace gr::dispersive::wifi
