#pragma once

#include <algorithm>
#include <vector>

namespace gr::dispersive
{

// Reorders `values`.
inline float median_of(std::vector<float>& values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace gr::dispersive
