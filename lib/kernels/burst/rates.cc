#include "kernels/burst/rates.h"

#include <numeric>

namespace gr::dispersive
{
namespace
{

// Neighbouring cells fade alike, so this many tell the mean to a tenth of a dB.
constexpr size_t sampled_cells = 1000;

} // namespace

BySnr snr_histogram(const Detector& detector, const cfloat* band, int symbols,
                    const std::vector<size_t>& active, const Sounding& sounding, float leakage)
{
    const size_t carriers = detector.observation_size() / detector.antennas;
    const size_t diagonals = detector.channel_size() / detector.observation_size();
    BySnr histogram{};
    const size_t total = symbols * active.size(), step = total / sampled_cells | 1;
    for (size_t at = 0; at < total; at += step) {
        const size_t symbol = at / active.size(), k = active[at % active.size()];
        const cfloat* h = band + symbol * detector.channel_size() + k;
        float snr = 0;
        for (int antenna = 0; antenna < detector.antennas; ++antenna)
            for (size_t d = 0; d < diagonals; ++d, h += carriers)
                snr += std::norm(*h) / (sounding.levels[antenna].noise + leakage);
        const float place = snr > 0 ? 10 * std::log10(snr) - lowest_snr_db : 0;
        ++histogram[std::lround(std::clamp(place, 0.0f, snr_steps - 1.0f))];
    }
    return histogram;
}

const Rate& best_rate(const std::vector<Rate>& rates, const Rate& received, const BySnr& histogram)
{
    const Rate* best = &received;
    for (const Rate& rate : rates)
        if (rate.bits > best->bits &&
            std::inner_product(histogram.begin(), histogram.end(), rate.spare.begin(), 0.0f) > 0)
            best = &rate;
    return *best;
}

} // namespace gr::dispersive
