// The stages of the front end. Frequencies are in cycles per sample of a stage's input.
#pragma once

#include "kernels/burst/front/stage.h"

#include <memory>

namespace gr::dispersive
{

// From each block of samples it subtracts the mean of up to 64 blocks before, and from the first
// block its own. A mean with less than `harmful` times the power of the rest stays: it does no
// harm, and may be a carrier that an offset has moved to DC.
std::unique_ptr<Stage> make_dc_remover(int antennas, size_t block, double harmful);

// y[n] = x[n] exp(j 2 pi frequency n), with the conjugate of x if it mirrors.
std::unique_ptr<Stage> make_mixer(int antennas, double frequency, bool mirrors);

// y[k] = x(k step), through an Interpolator, for each k step within the stream.
std::unique_ptr<Stage> make_resampler(int antennas, double step, double pass, double stop);

// Removes strong neighbours from outside the carriers `lowest` to `highest`, counted from DC.
//
// A fixed filter would cut a signal that a carrier offset has moved into its guard band. So this
// one only watches, and passes the samples on at once and unchanged, until the guard band holds
// more power than the signal could put there. It then takes out just the frequencies that stand
// above the signal's level, and is up to 8 `carriers` samples late.
std::unique_ptr<Stage> make_channel_filter(int antennas, int carriers, int lowest, int highest);

} // namespace gr::dispersive
