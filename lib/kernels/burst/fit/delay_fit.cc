#include "kernels/burst/fit/delay_fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::dispersive
{

float channel_power(const Responses& responses, int antenna, int window, const float* profile)
{
    float measured = 0, expected = 0;
    for (int delay = -window; delay <= window; ++delay) {
        measured += responses.power(antenna, delay) - 1;
        expected += profile[delay];
    }
    return std::max(measured, 0.0f) / expected;
}

void DelayFitter::add_costs(const FitDesign& design, const Evidence& evidence, int antenna,
                            double spread)
{
    const auto& [probe, responses] = evidence;
    const int reach = design.reach, window = design.window(responses), outer = window + reach;
    const double count = responses.count();
    const double filled = std::min(count, 1 + 2 * spread * probe.spacing * count);
    energies_.clear();
    for (int delay = -window; delay <= window; ++delay)
        energies_.push_back(std::max(count * (responses.power(antenna, delay) - 1) + filled, 0.0));

    for (int shape = 0; shape < design.shapes; ++shape) {
        const float* profile = &probe.profiles[shape * design.profile_size() + 3 * reach];
        const float scale =
            channel_power(responses, antenna, window, profile) * float(count / filled);
        shares_.clear();
        summed_logs_.assign(1, 0);
        for (int delay = -outer; delay <= outer; ++delay) {
            const float total = 1 + scale * profile[delay];
            shares_.push_back(1 / total);
            summed_logs_.push_back(summed_logs_.back() + std::log(total));
        }
        double* cost = &costs_[shape * (2 * reach + 1)];
        for (int first = 2 * reach; first >= 0; --first)
            *cost++ += probe.weight *
                       std::inner_product(
                           energies_.begin(), energies_.end(), &shares_[first],
                           filled * (summed_logs_[first + energies_.size()] - summed_logs_[first]));
    }
}

DelayFit DelayFitter::fit(const FitDesign& design, const std::array<Evidence, 2>& evidence,
                          double spread)
{
    const int reach = design.reach, timings = 2 * reach + 1;
    costs_.clear();
    // Where the paths fit at several timings, the head's own is the best.
    for (int shape = 0; shape < design.shapes; ++shape)
        for (int timing = -reach; timing <= reach; ++timing)
            costs_.push_back(4.0 * timing * timing / (reach * reach));
    for (const Evidence& each : evidence)
        for (int antenna = 0; antenna < each.responses.antennas(); ++antenna)
            add_costs(design, each, antenna, spread);
    const int best = int(std::min_element(costs_.begin(), costs_.end()) - costs_.begin());
    return {best / timings, best % timings - reach};
}

} // namespace gr::dispersive
