#include "kernels/burst/rates.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive
{
namespace
{

// Neighbouring cells fade alike, so this many tell the mean to a tenth of a dB.
constexpr size_t sampled_cells = 1000;
// The first iteration falls short of the cells' SNR by the error of an estimate from pilots alone,
// and by interference that is not cancelled yet. The constants below say how much of that the later
// ones leave. They were fitted to mobile-v2 at 0.25 and 0.5 carrier spacings of Doppler, and hf-v2.

// Of a small shortfall this share stays, since decisions at the threshold are unsure.
constexpr float lasting_share = 0.4f, small_shortfall_db = 4.3f;
// Past the Doppler that it was made for, an estimator does not know its own error. Between these
// multiples of that, the loss grows to more than the shortfall.
constexpr float least_overrun = 1.1f, full_overrun = 1.3f, overrun_share = 1.35f;

// The most that later iterations make up. The surer the first decisions, the more; and the faster
// the fading, the more of the shortfall is its doing, and not a radio's distortion.
float recoverable_db(const FirstPass& first)
{
    const float of_fading = std::min({first.sinr_db - 1.9f, 11.5f * first.spacings - 1.1f, 4.4f});
    return std::max({1.9f, of_fading, 0.7f * (first.sinr_db - 6)});
}

float lasting_loss_db(float snr_db, const FirstPass& first)
{
    const float shortfall = std::max(snr_db - first.sinr_db, 0.0f);
    const float expected = std::max(lasting_share * std::min(shortfall, small_shortfall_db),
                                    shortfall - recoverable_db(first));
    const float beyond =
        std::clamp((first.overrun - least_overrun) / (full_overrun - least_overrun), 0.0f, 1.0f);
    return expected + beyond * (overrun_share * shortfall - expected);
}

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
                      const FirstPass& first)
{
    const float loss_db = lasting_loss_db(median_db(histogram), first);
    const Rate* best = &received;
    for (const Rate& rate : rates)
        if (rate.bits > best->bits && spare_bits(rate, histogram, loss_db) > 0)
            best = &rate;
    return *best;
}

} // namespace gr::dispersive
