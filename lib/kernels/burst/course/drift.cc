#include "kernels/burst/course/drift.h"

#include "kernels/burst/course/peak.h"

namespace gr::dispersive
{
namespace
{

// The ramp may rise by this much up to the middle of the responses, and is tried in such steps.
constexpr double most_cycles = 0.75, step_cycles = 1 / 32.0;

} // namespace

void DriftMeter::reset(int count) { turns_.assign(count - 1, 0); }

void DriftMeter::add_antenna(const cfloat* responses, int taps)
{
    weights_.assign(taps, 0);
    double total = 0;
    for (size_t i = 0; i <= turns_.size(); ++i)
        for (int tap = 0; tap < taps; ++tap)
            weights_[tap] += std::norm(responses[i * taps + tap]);
    for (const double power : weights_)
        total += power;
    if (!std::isnormal(total))
        return;
    for (double& weight : weights_)
        weight /= (weight + total / taps) * total;
    for (std::complex<double>& turn : turns_)
        for (int tap = 0; tap < taps; ++tap, ++responses)
            turn += weights_[tap] * std::complex<double>(responses[taps] * std::conj(*responses));
}

Ramp DriftMeter::ramp(double lead, double at_head) const
{
    double strength = 0;
    for (const std::complex<double>& turn : turns_)
        strength += std::abs(turn) / turns_.size();
    const auto sum_along = [&](double slope) {
        const std::complex<double> step = std::polar(1.0, -2 * M_PI * slope);
        std::complex<double> sum = 0;
        for (auto turn = turns_.rbegin(); turn != turns_.rend(); ++turn)
            sum = sum * step + *turn;
        return std::polar(2 * lead * strength, 2 * M_PI * at_head) +
               sum * std::polar(1.0, -2 * M_PI * slope * (lead + 0.5));
    };
    const double middle = lead + turns_.size() / 2.0;
    const double slope = highest_point(most_cycles / middle, step_cycles / middle,
                                       [&](double tried) { return std::abs(sum_along(tried)); });
    return {std::arg(sum_along(slope)) / (2 * M_PI), slope};
}

} // namespace gr::dispersive
