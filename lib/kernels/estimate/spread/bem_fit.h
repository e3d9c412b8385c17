#pragma once

#include "kernels/core/arena.h"
#include "kernels/estimate/spread/bem.h"

namespace gr::dispersive
{

// The weighted fit of a TimeBem to up to max_lanes symbols, with one symbol in each SIMD lane.
struct BemFit {
    BemFit(const TimeBem& model, int carriers);

    // From the first `count` rows of the inputs to those of the outputs.
    void run(int count);

    // band (2 radius + 1, N) from one row of the coefficients.
    void write_band(int row, cfloat* band);

    struct Tap {
        int delay;
        float gain;
    };

    const TimeBem model;
    const int carriers, unknowns, products;
    std::vector<std::vector<Tap>> taps; // of each delay function, without the zeros

    Buffer<cfloat> received, sent; // in (max_lanes, N)
    Buffer<float> variance;        // in (max_lanes, N) of what the fit leaves; 0 skips a sample
    Buffer<cfloat> coefficients;   // out (max_lanes, unknowns)
    Buffer<float> error;           // out (max_lanes) trace of their posterior covariance

    Arena workspace;
    Buffer<float> split_responses;
    std::vector<cfloat> mixed;
};

} // namespace gr::dispersive
