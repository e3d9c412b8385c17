#include "kernels/burst/formats/wifi/dc.h"

namespace gr::dispersive::wifi
{
namespace
{

// A transmitter's own carrier, relative to its signal, looks like DC for as long as the training.
constexpr float usual_leak = 3e-4f;
// In variances: an error that chance does not explain, and DC that is likely or sure to be there.
constexpr float beyond_chance = 8, likely = 4, sure = 30;

} // namespace

// Without the offset, each period of the training sums to zero.
cfloat dc_in_training(const cfloat* samples, double frequency)
{
    const std::complex<double> step = std::polar(1.0, -2 * M_PI * frequency);
    std::complex<double> turn = 1, gain = 0, sum = 0;
    for (int n = 0; n < short_period; ++n, turn *= step) {
        gain += turn;
        for (int i = 0; i < dc_periods; ++i)
            sum += turn * std::complex<double>(samples[i * short_period + n]);
    }
    return cfloat(sum / gain / double(dc_periods));
}

void settle_dc(cfloat in_training, const cfloat* samples, size_t count, float signal, float noise,
               Level& level)
{
    const float of_training = 1.3f * noise / (dc_periods * short_period) + usual_leak * signal;
    float variance = (signal * carriers / used_cells + noise) / count;
    cfloat dc = mean_of(samples, count);
    // They disagree if a gain control was still moving.
    if (std::norm(in_training - dc) < beyond_chance * (of_training + variance)) {
        const float share = variance / (of_training + variance);
        dc += share * (in_training - dc);
        variance *= 1 - share;
    }
    level.dc = std::norm(dc) > likely * variance ? dc : 0;
    level.doubts_dc = level.dc != 0.0f && std::norm(dc) < sure * variance;
}

} // namespace gr::dispersive::wifi
