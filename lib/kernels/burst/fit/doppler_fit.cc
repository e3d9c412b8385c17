#include "kernels/burst/fit/doppler_fit.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

constexpr int block = Probe::block;
constexpr float lowest_snr = 0.316f, highest_snr = 1000;
// A path may be stronger than its shape says, and what strays from it is then stronger too.
constexpr float stray_allowance = 3;

int blocks_in(int count) { return (count + block - 1) / block; }

} // namespace

void DopplerFitter::add_tap(const cfloat* series, int count, float power, float noise)
{
    noise = std::max(noise, power / highest_snr);
    const float snr = power / noise - 1;
    if (!(snr > std::max(lowest_snr, 2 / std::sqrt(float(count)))))
        return;
    Moments& moments = moments_[std::lround(2 * std::log10(snr / lowest_snr))];
    for (int first = 0; first + length_ <= count; first += length_, ++moments.blocks)
        for (int i = 0; i < length_; ++i) {
            const cfloat later = series[first + i] / noise;
            for (int j = 0; j <= i; ++j)
                moments.sums[i][j] += later * std::conj(series[first + j]);
        }
}

void DopplerFitter::gather(const FitDesign& design, const Evidence& evidence, DelayFit delays)
{
    const auto& [probe, responses] = evidence;
    const int window = design.window(responses), count = responses.count();
    const int middle = delays.shape * design.profile_size() + 3 * design.reach - delays.timing;
    const int first = std::max(delays.timing - design.reach, -window);
    const int last = std::min(delays.timing + design.reach, window);
    length_ = count / blocks_in(count);
    moments_ = {};
    for (int antenna = 0; antenna < responses.antennas(); ++antenna) {
        const float power = channel_power(responses, antenna, window, &probe.profiles[middle]);
        for (int delay = first; delay <= last; ++delay)
            add_tap(responses.series(antenna, delay), count, responses.power(antenna, delay),
                    1 + stray_allowance * power * probe.strays[middle + delay]);
    }
}

// The cost is a polynomial in the turn from one response to the next.
void DopplerFitter::add_costs(const Probe& probe, int spectrum, const std::vector<float>& offsets,
                              double origin, double* costs) const
{
    std::complex<double> by_lag[block] = {};
    for (int level = 0; level < Probe::levels; ++level) {
        const Moments& moments = moments_[level];
        if (moments.blocks == 0)
            continue;
        const size_t at = (spectrum * Probe::levels + level) * block + length_ - 1;
        const float* precision = &probe.precisions[at * block * block];
        by_lag[0] += moments.blocks * probe.log_determinants[at];
        for (int i = 0; i < length_; ++i)
            for (int j = 0; j <= i; ++j)
                by_lag[i - j] +=
                    double(precision[i * block + j]) * std::complex<double>(moments.sums[i][j]);
    }
    const double angle = -2 * M_PI * probe.spacing;
    const std::complex<double> step = std::polar(1.0, angle * (offsets[1] - offsets[0]));
    std::complex<double> turn = std::polar(1.0, angle * (offsets[0] - origin));
    for (size_t i = 0; i < offsets.size(); ++i, turn *= step) {
        std::complex<double> sum = 0;
        for (int lag = length_ - 1; lag > 0; --lag)
            sum = (sum + by_lag[lag]) * turn;
        costs[i] += probe.weight * (by_lag[0].real() + 2 * sum.real());
    }
}

DopplerFit DopplerFitter::fit(const FitDesign& design, const std::array<Evidence, 2>& evidence,
                              double guess, DelayFit delays)
{
    const int spectra = int(design.offsets.size());
    costs_.resize(spectra);
    for (int spectrum = 0; spectrum < spectra; ++spectrum)
        costs_[spectrum].assign(design.offsets[spectrum].size(), 0);
    for (const Evidence& each : evidence) {
        if (each.responses.antennas() == 0)
            continue;
        gather(design, each, delays);
        for (int spectrum = 0; spectrum < spectra; ++spectrum)
            add_costs(each.probe, spectrum, design.offsets[spectrum],
                      each.responses.offset() - guess, costs_[spectrum].data());
    }

    DopplerFit best{spectra - 1, guess};
    double lowest = INFINITY;
    for (int spectrum = spectra - 1; spectrum >= 0; --spectrum) {
        const std::vector<double>& costs = costs_[spectrum];
        const double least = *std::min_element(costs.begin(), costs.end());
        double sum = 0, moment = 0;
        for (size_t i = 0; i < costs.size(); ++i) {
            const double likelihood = std::exp(std::max(least - costs[i], -30.0));
            sum += likelihood;
            moment += likelihood * design.offsets[spectrum][i];
        }
        if (const double cost = least - std::log(sum / costs.size()); cost < lowest) {
            lowest = cost;
            best = {spectrum, guess + moment / sum};
        }
    }
    return best;
}

} // namespace gr::dispersive
