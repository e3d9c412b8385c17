#include "kernels/burst/interference/noisy_carriers.h"

#include "kernels/core/median.h"

#include <cmath>

namespace gr::dispersive
{
namespace
{

// A carrier stands out above this many times the median, and above errors that would do no harm.
constexpr float prominence = 2, least_error = 0.2f;

float squared_margin(const std::vector<cfloat>& points)
{
    float least = INFINITY;
    for (size_t i = 1; i < points.size(); ++i)
        least = std::min(least, std::norm(points[i] - points[0]) / 4);
    return least;
}

} // namespace

std::vector<float> find_noisy_carriers(const Grid& grid, int symbols, const cfloat* estimates)
{
    const auto& [layout, constellation, _] = grid;
    const float margin = squared_margin(constellation.points);
    std::vector<float> errors(layout.cells), counts(layout.cells), measured;
    for (int j = 0; j < symbols; ++j)
        for (int k = 0; k < layout.cells; ++k, ++estimates)
            if (layout.data_row(j % layout.rows)[k] != 0) {
                const cfloat point = constellation.points[constellation.nearest(*estimates)];
                errors[k] += std::min(1.0f, std::norm(*estimates - point) / margin);
                ++counts[k];
            }
    for (int k = 0; k < layout.cells; ++k)
        if (counts[k] > 0)
            measured.push_back(errors[k] /= counts[k]);
    if (measured.empty())
        return {};
    const float limit = std::max(prominence * median_of(measured), least_error);

    std::vector<float> noise(layout.cells);
    bool any = false;
    for (int k = 0; k < layout.cells; ++k) {
        // A carrier of pilots alone goes by its neighbours.
        const float error = counts[k] > 0 ? errors[k]
                                          : std::max(errors[std::max(k - 1, 0)],
                                                     errors[std::min(k + 1, layout.cells - 1)]);
        noise[k] = error > limit ? 4 * error * error : 0;
        any |= error > limit;
    }
    return any ? noise : std::vector<float>();
}

} // namespace gr::dispersive
