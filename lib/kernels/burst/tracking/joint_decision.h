#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <vector>

namespace gr::dispersive
{

// The likeliest points x for a few cells that disturb each other: those that minimise
//   x^H gram x - 2 Re(x^H matched).
// A depth-first search that gives up after a fixed number of steps, with the best so far.
class JointDecision
{
public:
    static constexpr int most_cells = 12;

    // At most 8, all of one magnitude, so that the noise may be added to the diagonal for free.
    explicit JointDecision(std::vector<cfloat> points) : points_(std::move(points)) {}

    // The last cell is decided first, so it should be the strongest.
    void solve(int count, float noise);

    cfloat gram[most_cells][most_cells]; // in: the lower triangle
    cfloat matched[most_cells];          // in
    cfloat best[most_cells];             // out

private:
    void descend(int cell, float cost);

    const std::vector<cfloat> points_;
    int count_ = 0, steps_left_ = 0;
    float least_cost_ = 0;
    // gram + noise = L D L^H, and centres = D^-1 L^-1 matched.
    cfloat lower_[most_cells][most_cells], centres_[most_cells], tried_[most_cells];
    float pivots_[most_cells];
};

} // namespace gr::dispersive
