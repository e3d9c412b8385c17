#include "kernels/burst/tracking/paces.h"

#include <cmath>

namespace gr::dispersive
{
namespace
{

// Above this Doppler the square term holds more than -40 dB.
constexpr double curved_doppler = 0.12;
// What is left of the carrier offset is not known, so the spectrum is flat, and has this share of
// its power spread twice as wide.
constexpr double skirt = 0.01;
constexpr int lines = 32;

Pace make_pace(double doppler, double window_share)
{
    Pace pace{doppler, doppler > curved_doppler ? 3 : 2, {}};
    for (int lag = -Pace::span; lag <= Pace::span; ++lag) {
        std::array<double, Pace::most_terms> sums{};
        for (const auto& [width, share] : {std::pair{1.0, 1 - skirt}, std::pair{2.0, skirt}})
            for (int line = 0; line < lines; ++line) {
                const double turn = 2 * M_PI * width * doppler * (line + 0.5) / lines;
                const double angle = turn * lag / window_share;
                sums[0] += share / lines * std::cos(angle);
                sums[1] -= share / lines * turn * std::sin(angle);
                sums[2] -= share / lines * turn * turn / 2 * std::cos(angle);
            }
        for (int term = 0; term < Pace::most_terms; ++term)
            pace.correlations[term][lag + Pace::span] = float(sums[term]);
    }
    return pace;
}

} // namespace

std::vector<Pace> make_paces(double window_share)
{
    std::vector<Pace> paces;
    for (const double doppler : {0.002, 0.008, 0.02, 0.04, 0.065, 0.1, 0.14, 0.19, 0.25, 0.32})
        paces.push_back(make_pace(doppler, window_share));
    return paces;
}

} // namespace gr::dispersive
