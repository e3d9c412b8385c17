#pragma once

#include "kernels/core/median.h"

namespace gr::dispersive
{

// Equal weights that undo the gain, but lower for bins so strong that an interferer is likely.
inline void weigh_bins(const std::vector<float>& powers, std::vector<float>& weights)
{
    weights = powers;
    const float usual = 2 * median_of(weights) + 1e-30f;
    for (size_t i = 0; i < powers.size(); ++i)
        weights[i] = 1 / std::max(powers[i], usual);
}

} // namespace gr::dispersive
