#pragma once

#include "kernels/core/fft.h"

namespace gr::dispersive
{

// How fast all paths slide in delay: the slope along which the delay profiles p_i of successive
// responses add up to the sharpest one. Profiles ignore phase, so a carrier offset does no harm.
// If the taps fade independently, with powers that are not known, the most likely slope minimises
//   sum_delay log sum_i p_i(delay + i slide).
// Each p_i is divided by its energy plus its antenna's mean of that, so that no crash decides
// alone.
class SlideMeter
{
public:
    // For frequency responses on `width` neighbouring bins out of `size`.
    SlideMeter(int size, int width);

    void reset(int count);

    // H_i starts at responses + i size.
    void add_antenna(const cfloat* responses);

    // In samples from one response to the next, within +-range.
    double slide(double range);

private:
    double sharpness(double slide);

    const int size_, width_;
    int count_ = 0;
    Fft forward_, inverse_;
    Buffer<cfloat> padded_, lags_, turns_,
        sums_; // lags_ (count, width) holds the transforms of p_i
};

} // namespace gr::dispersive
