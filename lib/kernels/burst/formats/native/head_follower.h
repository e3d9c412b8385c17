#pragma once

#include "kernels/burst/course/slide.h"
#include "kernels/burst/course/straightener.h"
#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// Measures the clock error of a head, and resamples the head about its middle.
// A sounding would otherwise take the error for spreads in delay and Doppler.
class HeadFollower
{
public:
    HeadFollower(const HeadFormat& head, double max_clock);

    // From the head's observations (antennas, symbols, carriers). Without the header, only from the
    // cells that do not depend on it.
    double clock(const std::optional<Header>& header, const cfloat* observations, int antennas);

    // For that carrier offset. Valid until the next call.
    Streams straightened(const Streams& samples, double offset, double clock);

private:
    const HeadFormat& head_;
    const double max_clock_;
    SlideMeter meter_;
    Straightener straightener_;
    Buffer<cfloat> cells_, responses_, samples_;
};

} // namespace gr::dispersive
