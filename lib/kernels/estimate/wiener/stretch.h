#pragma once

#include "kernels/core/arena.h"
#include "kernels/core/lane_fft.h"

namespace gr::dispersive
{

// Consecutive symbols that are estimated from the same pilot symbols.
struct PilotStretch {
    const cfloat* pilots[2]; // their observations
    float noise;
    int symbols;
    cfloat* bands;
    float* errors;
};

// What the tables of one estimator share.
struct WienerPlan {
    size_t diagonals;
    std::vector<int> delays;
    LaneFft transform;
    Arena workspace;
    Buffer<float> unused_diagonal;
};

} // namespace gr::dispersive
