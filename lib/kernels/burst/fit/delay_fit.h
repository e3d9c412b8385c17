#pragma once

#include "kernels/burst/fit/design.h"

#include <array>

namespace gr::dispersive
{

struct DelayFit {
    int shape;
    int timing; // the delay, among those of the responses, that the shape is centred on
};

// The most likely shape and timing. Over n responses, a tap's fading fills k = 1 + 2 spread
// duration dimensions, each with the SNR r = n power / k. With E the energy in those,
//   -log likelihood = sum over the taps of k log(1 + r) + E / (1 + r).
// So a path too weak to be seen on its own still counts, as far as it can.
class DelayFitter
{
public:
    DelayFit fit(const FitDesign& design, const std::array<Evidence, 2>& evidence, double spread);

private:
    void add_costs(const FitDesign& design, const Evidence& evidence, int antenna, double spread);

    std::vector<double> costs_; // (shapes, 2 reach + 1)
    std::vector<double> energies_, shares_, summed_logs_;
};

// The power of the channel at an antenna, if it has that profile (centred on delay 0).
float channel_power(const Responses& responses, int antenna, int window, const float* profile);

} // namespace gr::dispersive
