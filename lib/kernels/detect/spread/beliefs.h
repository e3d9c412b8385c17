// The side of expectation propagation that knows the constellation, on one block of cells.
#pragma once

#include <gnuradio/dispersive/detector.h>

namespace gr::dispersive
{

// Sums over the data cells.
struct Doubt {
    float variance; // of the posterior
    float distance; // E |estimate - s|^2
};

// The posterior means of a job's cells, given its prior and estimates with Gaussian errors of
// that variance. Cells without data get their value.
Doubt believe(const Grid& grid, const Detection& block, const cfloat* estimates, float variance,
              cfloat* means);

// Writes a job's outputs from such estimates.
void write_block(const Grid& grid, const Detection& block, const cfloat* estimates, float variance);

// out = a x + b y
void blend(float a, const cfloat* x, float b, const cfloat* y, int count, cfloat* out);

} // namespace gr::dispersive
