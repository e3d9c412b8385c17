#pragma once

#include "kernels/core/require.h"

#include <gnuradio/dispersive/grid.h>

namespace gr::dispersive
{

// The shape of a port's item. One antenna has no axis of its own.
inline std::vector<size_t> for_antennas(int antennas, std::vector<size_t> shape)
{
    require(antennas >= 1 && antennas <= max_antennas, "antennas must be 1 to 4");
    if (antennas > 1)
        shape.insert(shape.begin(), antennas);
    return shape;
}

} // namespace gr::dispersive
