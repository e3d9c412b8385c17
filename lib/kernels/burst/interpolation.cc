#include "kernels/burst/interpolation.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{

void interpolate(const cfloat* in, size_t count, float fraction, cfloat* out)
{
    constexpr int reach = 16;
    const int64_t size = int64_t(count);
    std::fill_n(out, count, 0);
    for (int lag = -reach; lag <= reach; ++lag) {
        const double angle = M_PI * (lag - double(fraction));
        const double window = 0.54 + 0.46 * std::cos(angle / (reach + 1));
        const float weight = float(angle == 0 ? 1 : window * std::sin(angle) / angle);
        for (int64_t n = std::max(-lag, 0); n < size - std::max(lag, 0); ++n)
            out[n] += weight * in[n + lag];
    }
}

} // namespace gr::dispersive
