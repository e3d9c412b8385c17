#pragma once

#include "kernels/burst/formats/wifi/format.h"
#include "kernels/core/buffer.h"

#include <memory>
#include <vector>

namespace gr::dispersive::wifi
{

// Carriers p below and above the centre make pair p. The used ones are pairs 1 to used_pairs.
constexpr int pairs = carriers / 2, used_pairs = used_cells / 2;

// A channel whose paths have one power delay profile: H[k] = sum_m c[m] modes[m, k], with
// independent c[m]. Delays count from the start of the guard, as the demodulator takes it.
// A mode must have conjugate values on the two carriers of a pair, which halves the products.
struct DelayModel {
    // modes (count, carriers) are orthonormal, and 0 on unused carriers.
    DelayModel(float span, const std::vector<cfloat>& modes, std::vector<float> powers);

    static constexpr int most_modes = int(round_up(used_cells, max_lanes));

    float span;                // samples from the first path to the last
    std::vector<float> powers; // (count) of c, if |H|^2 is 1 on average
    // The real and the imaginary part of each pair's upper carrier, and zeros after the last mode.
    Buffer<float> by_mode; // (most_modes, 2, pairs)
    Buffer<float> by_pair; // (modes / max_lanes, used_pairs, 2, max_lanes), from pair 1 on

    int count() const { return int(powers.size()); }
};

} // namespace gr::dispersive::wifi
