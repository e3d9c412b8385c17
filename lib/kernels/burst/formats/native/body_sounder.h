#pragma once

#include "kernels/burst/format.h"
#include "kernels/core/fft.h"

#include <memory>

namespace gr::dispersive
{

struct BodyDesign {
    std::shared_ptr<FrameKernel> demodulator; // of one antenna, without the window
    int centre;                      // the delay, in samples, that the link's parts are made for
    int first_carrier, last_carrier; // of the occupied band
    float symbol_energy;             // the mean sum of a symbol's |cell|^2
    // (rows, carriers) turns plain observations into the frequency response at the pilots, with
    // unit gain for a path at the centre. Empty if the pilots cannot follow the fading.
    std::vector<cfloat> pilot_filter;
};

// Measures a body's DC and level, and the Doppler spectrum by its pilots.
class BodySounder
{
public:
    BodySounder(BodyDesign design, int head_samples);

    // samples (count) hold the symbols. `head` has its noise at a gain of 1.
    Sounding measure(const Sounding& head, const Streams& samples, size_t count, int symbols);

    const BodyDesign design;

private:
    float signal_power(int symbols, float noise) const;
    void add_responses(int symbols, int reach, int antenna, int antennas, float scale);

    const int head_samples_, carriers_, period_;
    Fft inverse_;
    Buffer<cfloat> samples_, plain_, response_, responses_;
};

} // namespace gr::dispersive
