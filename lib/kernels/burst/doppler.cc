#include "kernels/burst/doppler.h"

#include "kernels/core/samples.h"

#include <algorithm>

namespace gr::dispersive
{

Doppler measure_doppler(const cfloat* responses, int count, int taps, int spacing, double noise,
                        double earlier)
{
    Doppler doppler{0, 0};
    // A slow channel shows its spread only over a long lag, and a fast one only over a short lag.
    for (int lag = 1; lag < count && (lag == 1 || 2 * lag <= count); lag *= 2) {
        const size_t pairs = size_t(count - lag) * taps;
        const cfloat* later = responses + size_t(lag) * taps;
        std::complex<double> product = 0;
        for (size_t i = 0; i < pairs; ++i)
            product += later[i] * std::conj(responses[i]);
        const double power = std::sqrt(std::max(energy_of(responses, pairs) - pairs * noise, 0.0) *
                                       std::max(energy_of(later, pairs) - pairs * noise, 0.0));
        if (lag == 1)
            doppler.offset =
                std::arg(product + earlier * power / (count - 1)) / (2 * M_PI * spacing);
        const double correlation = std::abs(product) < power ? std::abs(product) / power : 1;
        // J0(x) is close to (1 - x^2 / 8)^2 almost up to its first zero.
        doppler.spread = std::sqrt(8 * (1 - std::sqrt(correlation))) / (2 * M_PI * spacing * lag);
        if (correlation < 0.85)
            break;
    }
    return doppler;
}

} // namespace gr::dispersive
