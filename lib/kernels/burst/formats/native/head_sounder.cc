#include "kernels/burst/formats/native/head_sounder.h"

#include "kernels/core/integers.h"
#include "kernels/burst/formats/native/weights.h"
#include "kernels/core/samples.h"

namespace gr::dispersive
{
namespace
{

// A path counts from this share of the strongest, which lies above the taper's side lobes.
constexpr float weakest_path = 0.004f;
// How far a path then spreads to either side, in units of the delay resolution.
constexpr float lobe_resolutions = 1.0f;
// An antenna is left out if its SNR is below the first, which noise alone reaches in about one head
// of 1,000, and below the second times the best antenna's.
constexpr float least_snr = 0.1f, least_share = 0.2f;

} // namespace

HeadSounder::HeadSounder(const HeadFormat& head, float max_delay_span, int antennas)
    // The first symbol is left out: a gain control may still be settling.
    : head_(head), antennas_(antennas), soundings_(head.symbols - 1),
      max_delay_span_(max_delay_span), lobe_(lobe_resolutions * head.carriers / head.bins),
      window_(hann_window(head.carriers)), taper_(hann_window(head.bins + 1)),
      forward_(head.carriers, Fft::forward), inverse_(head.carriers, Fft::backward),
      block_(head.carriers), cells_(head.symbols * head.carriers),
      responses_(antennas * cells_.size()), profile_(head.carriers)
{
    require(max_delay_span >= 0 && max_delay_span <= head.guard(),
            "max_delay_span must fit the head's guard");
}

// The fourth difference over the training's periods cancels the signal, fading included.
float HeadSounder::noise(const cfloat* samples, double frequency)
{
    const int size = head_.carriers;
    const int looks = 2 * head_.blocks() - 7;
    constexpr float difference_gain = 70, window_gain = 0.375f;
    looks_.resize(looks);
    for (int look = 0; look < looks; ++look) {
        const cfloat* x = samples + head_.guard() + look * size / 2;
        for (int n = 0; n < size; ++n, ++x)
            block_[n] = window_[n].real() *
                        (x[0] + x[4 * size] + 6.0f * x[2 * size] - 4.0f * (x[size] + x[3 * size]));
        forward_(block_.data(), block_.data());
        double sum = 0, used = 0;
        for (int bin = 0; bin < head_.bins; ++bin)
            if (std::abs(head_.first_bin + bin + frequency * size) > 2.5) { // clear of DC
                sum += std::norm(block_[head_.fft_index(bin)]);
                ++used;
            }
        looks_[look] = float(sum / (used * size * difference_gain * window_gain));
    }
    // A look that caught a click, or the training's edge, is left out.
    const float limit = 4 * *std::min_element(looks_.begin(), looks_.end());
    float sum = 0, used = 0;
    for (const float power : looks_)
        if (power <= limit) {
            sum += power;
            ++used;
        }
    return sum / used;
}

void HeadSounder::find_responses(const cfloat* observations, cfloat* responses)
{
    const int size = head_.carriers;
    for (int i = 1; i <= soundings_; ++i) {
        cfloat* row = responses + i * size;
        std::fill_n(row, size, 0);
        for (int bin = 0, k = head_.cell(0); bin < head_.bins; ++bin, ++k)
            row[k] = std::conj(cells_[i * size + k]) * observations[i * size + k] *
                     taper_[bin + 1].real();
        inverse_(row, row);
    }
}

// The profile of one antenna's responses from a symbol on. Returns its floor.
float HeadSounder::find_profile(const cfloat* responses, int first_symbol)
{
    const int size = head_.carriers;
    std::fill(profile_.begin(), profile_.end(), 0.0f);
    for (int i = first_symbol; i < head_.symbols; ++i)
        for (int delay = 0; delay < size; ++delay)
            profile_[delay] +=
                std::norm(responses[i * size + delay]) / (head_.symbols - first_symbol);
    sorted_ = profile_;
    return median_of(sorted_);
}

// Scales each antenna's responses by its noise and by how much it hears, and sums their profiles.
void HeadSounder::combine_antennas(const cfloat* observations, HeadSounding& sounding)
{
    const int size = head_.carriers, reach = std::min(int(max_delay_span_ + 2 * lobe_), size / 4);
    std::array<float, max_antennas> snr{}, floor{};
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        const size_t first = antenna * cells_.size();
        find_responses(observations + first, &responses_[first]);
        // Against the training, which repeats, a tone would look like paths.
        floor[antenna] =
            find_profile(&responses_[first], antennas_ > 1 ? head_.training_symbols : 1);
        for (int delay = -reach; floor[antenna] > 0 && delay <= reach; ++delay)
            snr[antenna] += (power_at(delay) / floor[antenna] - 1) / size;
    }
    floors_ = heard_floors_ = floor;
    if (antennas_ == 1)
        return;
    const float best = *std::max_element(snr.begin(), snr.end());
    std::fill(profile_.begin(), profile_.end(), 0.0f);
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        const bool hears =
            snr[antenna] >= std::min(least_snr, least_share * best) && snr[antenna] > 0;
        sounding.levels[antenna].gain = hears;
        const float scale =
            hears ? std::sqrt(snr[antenna] / (1 + snr[antenna])) / std::sqrt(floor[antenna]) : 0;
        floors_[antenna] *= scale * scale;
        cfloat* row = &responses_[antenna * cells_.size()];
        for (int i = 1; i <= soundings_; ++i)
            for (int delay = 0; delay < size; ++delay)
                profile_[delay] += std::norm(row[i * size + delay] *= scale) / soundings_;
    }
}

float HeadSounder::power_at(int delay) const { return profile_[wrap(delay, head_.carriers)]; }

// Looks within the window of the longest allowed span that holds the most power.
std::pair<int, int> HeadSounder::first_and_last_path(float floor) const
{
    const int width = int(max_delay_span_ + 4 * lobe_);
    int first = -width;
    double power = 0, most = 0;
    for (int start = -width + 1; start <= 0; ++start) {
        power += power_at(start + width) - power_at(start - 1);
        if (power > most) {
            most = power;
            first = start;
        }
    }
    int last = first + width;
    float strongest = 0;
    for (int delay = first; delay <= last; ++delay)
        strongest = std::max(strongest, power_at(delay));
    // Noise alone stays 6.6 standard deviations of the profile below this.
    const float chance = 1 + 2 * std::sqrt(11.0f / soundings_);
    const float threshold = std::min(std::max(chance * floor, weakest_path * strongest), strongest);
    while (power_at(first) < threshold)
        ++first;
    while (power_at(last) < threshold)
        --last;
    return {first, last};
}

void HeadSounder::keep_spectra(const cfloat* observations, float noise, Spectra& spectra) const
{
    const size_t bins = head_.bins, kept = spectra.values.size();
    spectra.values.resize(kept + soundings_ * bins);
    cfloat* to = &spectra.values[kept];
    const float gain = std::isnormal(noise) ? 1 / std::sqrt(noise) : 0;
    for (int i = 1; i <= soundings_; ++i)
        for (size_t k = i * head_.carriers + head_.cell(0), end = k + bins; k < end; ++k)
            *to++ = gain * observations[k] * std::conj(cells_[k]);
}

std::shared_ptr<const Responses> HeadSounder::keep_responses(const HeadSounding& sounding,
                                                             const cfloat* observations,
                                                             double frequency)
{
    auto spare = std::find_if(kept_.begin(), kept_.end(),
                              [](const auto& each) { return each.use_count() == 1; });
    if (spare == kept_.end())
        spare = kept_.insert(spare, std::make_shared<Responses>());
    const int size = head_.carriers;
    (*spare)->reset(soundings_, size / 2 - 1, frequency);
    Spectra& spectra = (*spare)->spectra();
    spectra.size = size;
    spectra.bins = head_.bins;
    spectra.centre = sounding.centre;
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        if (sounding.levels[antenna].gain == 0)
            continue;
        const size_t first = antenna * cells_.size();
        (*spare)->add_antenna(&responses_[first + size], size, sounding.centre, floors_[antenna]);
        keep_spectra(observations + first, heard_floors_[antenna], spectra);
    }
    return *spare;
}

HeadSounding HeadSounder::measure(const Header& header, const cfloat* samples,
                                  const cfloat* observations, double frequency)
{
    HeadSounding sounding{};
    head_.encode(header, cells_.data());
    for (int antenna = 0; antenna < antennas_; ++antenna)
        sounding.levels[antenna].noise = noise(samples + antenna * head_.samples(), frequency);
    combine_antennas(observations, sounding);
    sorted_ = profile_;
    const float floor = median_of(sorted_);
    const auto [first, last] = first_and_last_path(floor);

    const int taps = antennas_ * (last - first + 1);
    cfloat* path = at_least(paths_, size_t(soundings_) * taps);
    for (int i = 1; i <= soundings_; ++i)
        for (int antenna = 0; antenna < antennas_; ++antenna)
            for (int delay = first; delay <= last; ++delay)
                *path++ = responses_[antenna * cells_.size() + i * head_.carriers +
                                     wrap(delay, head_.carriers)];
    sounding.doppler =
        measure_doppler(paths_.data(), soundings_, taps, head_.period(), floor / antennas_);

    // The profile's centre of gravity settles a tie between two samples.
    float balance = 0;
    for (int delay = first; delay <= last; ++delay)
        balance += power_at(delay) * float(2 * delay - first - last);
    sounding.centre = first + (last - first + (balance > 0)) / 2;
    sounding.delay_span = std::max(last - first - 2 * lobe_, 0.0f);
    sounding.responses = keep_responses(sounding, observations, frequency);
    return sounding;
}

} // namespace gr::dispersive
