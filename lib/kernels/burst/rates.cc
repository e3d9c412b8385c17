#include "kernels/burst/rates.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive
{
namespace
{

// Neighbouring cells fade alike, so this many tell the mean to a tenth of a dB.
constexpr size_t sampled_cells = 1000;
// How far the first iteration may fall short of the cells' SNR, for later ones still to make it up.
// The surer its decisions, the more. Fitted to mobile-v2 at 0.25 and 0.5 carrier spacings of
// Doppler.
float recoverable_db(float first_sinr_db) { return std::max(2.7f, 0.7f * (first_sinr_db - 4.5f)); }

float median_db(const BySnr& histogram)
{
    float left = std::accumulate(histogram.begin(), histogram.end(), 0.0f) / 2;
    int step = 0;
    for (; step + 1 < snr_steps && histogram[step] < left; ++step)
        left -= histogram[step];
    return lowest_snr_db + step - 0.5f + left / std::max(histogram[step], 1.0f);
}

// The sum over the cells of what they have to spare, were each SNR lower by `loss_db`.
float spare_bits(const Rate& rate, const BySnr& histogram, float loss_db)
{
    float sum = 0;
    for (int step = 0; step < snr_steps; ++step) {
        const float place = std::max(step - loss_db, 0.0f);
        const int below = std::min(int(place), snr_steps - 2);
        const float slope = rate.spare[below + 1] - rate.spare[below];
        sum += histogram[step] * (rate.spare[below] + (place - below) * slope);
    }
    return sum;
}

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

float median_sinr_db(const Layout& layout, int symbols, const cfloat* estimates, const cfloat* sent)
{
    std::array<float, 2 * sampled_cells> errors;
    const size_t total = size_t(symbols) * layout.cells, step = total / sampled_cells | 1;
    size_t count = 0;
    for (size_t at = 0; at < total; at += step)
        if (layout.is_data[at % layout.is_data.size()] != 0)
            errors[count++] = std::min(1e9f, std::norm(estimates[at] - sent[at]));
    if (count == 0)
        return lowest_snr_db;
    std::nth_element(errors.begin(), errors.begin() + count / 2, errors.begin() + count);
    // Half of all Gaussian errors lie below ln 2 times their variance.
    return 10 * std::log10(float(M_LN2) / std::max(errors[count / 2], 1e-9f));
}

const Rate& best_rate(const std::vector<Rate>& rates, const Rate& received, const BySnr& histogram,
                      float first_sinr_db)
{
    const float loss_db =
        std::max(median_db(histogram) - first_sinr_db - recoverable_db(first_sinr_db), 0.0f);
    const Rate* best = &received;
    for (const Rate& rate : rates)
        if (rate.bits > best->bits && spare_bits(rate, histogram, loss_db) > 0)
            best = &rate;
    return *best;
}

} // namespace gr::dispersive
