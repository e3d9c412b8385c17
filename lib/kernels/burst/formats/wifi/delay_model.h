#pragma once

#include "kernels/linalg/matrix.h"

#include <memory>
#include <vector>

namespace gr::dispersive::wifi
{

// A channel whose paths have one power delay profile: H[k] = sum_m c[m] modes[m, k], with
// independent c[m]. Delays count from the start of the guard, as the demodulator takes it.
struct DelayModel {
    DelayModel(float span, const std::vector<cfloat>& modes, std::vector<float> powers);

    float span;                // samples from the first path to the last
    SplitMatrix modes;         // (count, carriers) orthonormal, and 0 on unused carriers
    SplitMatrix adjoint;       // (carriers, count)
    std::vector<float> powers; // (count) of c, if |H|^2 is 1 on average

    int count() const { return modes.rows; }
};

} // namespace gr::dispersive::wifi
