#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::dispersive
{

// Where a smooth score is highest within +-range: the best multiple of `step`, moved to the top of
// the parabola through its neighbours. A flat score gives 0.
template <class Score>
double highest_point(double range, double step, Score score)
{
    const int reach = int(std::ceil(range / step)) + 1;
    std::vector<double> scores;
    for (int i = -reach; i <= reach; ++i)
        scores.push_back(score(i * step));
    int best = reach;
    for (int i = 1; i < 2 * reach; ++i)
        if (scores[i] > scores[best])
            best = i;
    const double before = scores[best - 1], after = scores[best + 1];
    const double bend = 2 * scores[best] - before - after;
    const double between = bend > 0 ? (after - before) / (2 * bend) : 0;
    return std::clamp((best - reach + std::clamp(between, -1.0, 1.0)) * step, -range, range);
}

} // namespace gr::dispersive
