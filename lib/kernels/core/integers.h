#pragma once

#include <cstddef>

namespace gr::dispersive
{

constexpr size_t round_up(size_t value, size_t step) { return (value + step - 1) / step * step; }

// From 0 to size - 1, for a negative index too.
constexpr int wrap(long index, int size) { return int((index % size + size) % size); }

// The smallest that is at least `least`.
constexpr size_t power_of_two(size_t least)
{
    size_t power = 1;
    while (power < least)
        power *= 2;
    return power;
}

} // namespace gr::dispersive
