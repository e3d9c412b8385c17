// Fills two arrays of an arena, then writes first[argv[1]], which must lie within 0 to 9.
#include "kernels/core/arena.h"

#include <algorithm>
#include <cstdlib>

int main(int, char** argv)
{
    gr::dispersive::Arena arena;
    float *first, *second;
    // The arena grows, and is then used for less than it holds.
    for (const size_t size : {4, 4000, 10}) {
        arena.carve([&](gr::dispersive::Carver& take) {
            take(first, size);
            take(second, size);
        });
        std::fill_n(first, size, 1.0f);
        std::fill_n(second, size, 0.0f);
    }
    first[std::atoi(argv[1])] = 1;
    return int(second[0]);
}
