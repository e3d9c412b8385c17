#pragma once

#include <cmath>
#include <stdexcept>

namespace gr::dispersive
{

// Reaches Python as ValueError.
inline void require(bool holds, const char* message)
{
    if (!holds)
        throw std::invalid_argument(message);
}

inline float checked_noise(float variance)
{
    require(variance >= 0 && std::isfinite(variance), "noise must be a variance, 0 or more");
    return variance;
}

} // namespace gr::dispersive
