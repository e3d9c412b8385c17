#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <vector>

namespace gr::dispersive
{

// A frequency, offset + slope t. Time counts responses, and frequency cycles from one to the next.
struct Ramp {
    double offset, slope;
};

// The ramp that a channel's turns follow. z_i sums h_{i+1} conj(h_i) over the taps, each weighted
// by its power p as p / (p + the mean of p), and over the antennas, each scaled to unit power.
class DriftMeter
{
public:
    // For that many responses, 2 or more.
    void reset(int count);

    // responses (count, taps)
    void add_antenna(const cfloat* responses, int taps);

    // The first response is at t = lead. A head, from -lead to lead, has measured `at_head`, and
    // counts as 2 lead turns of mean strength. The slope maximises
    //   | 2 lead mean|z| exp(j 2 pi at_head) + sum_i z_i exp(-j 2 pi slope (lead + i + 1/2)) |,
    // and the offset is the angle of that sum.
    Ramp ramp(double lead, double at_head) const;

private:
    std::vector<std::complex<double>> turns_;
    std::vector<double> weights_;
};

} // namespace gr::dispersive
