#include "kernels/burst/tracking/joint_decision.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

constexpr int steps_per_cell = 12;

} // namespace

void JointDecision::solve(int count, float noise)
{
    cfloat solved[most_cells];
    float inverses[most_cells];
    for (int i = 0; i < count; ++i) {
        cfloat scaled[most_cells];
        float pivot = gram[i][i].real() + noise;
        solved[i] = matched[i];
        for (int j = 0; j < i; ++j) {
            scaled[j] = gram[i][j];
            for (int k = 0; k < j; ++k)
                scaled[j] -= scaled[k] * std::conj(lower_[j][k]);
            lower_[i][j] = scaled[j] * inverses[j];
            pivot -= std::norm(scaled[j]) * inverses[j];
            solved[i] -= lower_[i][j] * solved[j];
        }
        pivots_[i] = std::max(pivot, noise);
        inverses[i] = 1 / pivots_[i];
        centres_[i] = solved[i] * inverses[i];
    }
    std::fill_n(best, count, 0);
    count_ = count;
    steps_left_ = steps_per_cell * count;
    least_cost_ = INFINITY;
    descend(count - 1, 0);
}

void JointDecision::descend(int cell, float cost)
{
    if (cell < 0) {
        least_cost_ = cost;
        std::copy_n(tried_, count_, best);
        return;
    }
    cfloat centre = centres_[cell];
    for (int later = cell + 1; later < count_; ++later)
        centre -= std::conj(lower_[later][cell]) * tried_[later];
    float costs[8];
    float* const end = costs + points_.size();
    for (size_t i = 0; i < points_.size(); ++i)
        costs[i] = cost + pivots_[cell] * std::norm(points_[i] - centre);
    for (float* next; *(next = std::min_element(costs, end)) < least_cost_ && steps_left_-- > 0;
         *next = INFINITY) {
        tried_[cell] = points_[next - costs];
        descend(cell - 1, *next);
    }
}

} // namespace gr::dispersive
