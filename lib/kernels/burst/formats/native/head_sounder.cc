#include "kernels/burst/formats/native/head_sounder.h"

#include "kernels/modem/pulse.h"
#include "kernels/burst/formats/native/period_search.h"
#include "kernels/burst/samples.h"

namespace gr::dispersive
{
namespace
{

// The first symbol is left out: a gain control may still be settling.
constexpr int soundings = HeadFormat::symbols - 1;
// A path counts from this share of the strongest, which lies above the taper's side lobes.
constexpr float weakest_path = 0.004f;
// How far a path then spreads to either side, in units of the delay resolution.
constexpr float lobe_resolutions = 1.0f;

} // namespace

float median_of(std::vector<float>& values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

HeadSounder::HeadSounder(const HeadFormat& head, float max_delay_span)
    : head_(head), max_delay_span_(max_delay_span),
      lobe_(lobe_resolutions * head.carriers / head.bins), window_(hann_window(head.carriers)),
      taper_(hann_window(head.bins + 1)), forward_(head.carriers, Fft::forward),
      inverse_(head.carriers, Fft::backward), block_(head.carriers),
      responses_(HeadFormat::symbols * head.carriers), profile_(head.carriers)
{
    require(max_delay_span >= 0 && max_delay_span <= head.guard(),
            "max_delay_span must fit the head's guard");
}

// The fourth difference over the training's periods cancels the signal, fading included.
float HeadSounder::noise(const cfloat* samples, double frequency)
{
    const int size = head_.carriers;
    constexpr int looks = 5;
    constexpr float difference_gain = 70, window_gain = 0.375f;
    float powers[looks];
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
        powers[look] = float(sum / (used * size * difference_gain * window_gain));
    }
    // A look that caught a click, or the training's edge, is left out.
    const float limit = 4 * *std::min_element(powers, powers + looks);
    float sum = 0, used = 0;
    for (const float power : powers)
        if (power <= limit) {
            sum += power;
            ++used;
        }
    return sum / used;
}

void HeadSounder::find_responses(const Header& header, const cfloat* observations)
{
    const int size = head_.carriers;
    head_.encode(header, responses_.data());
    std::fill(profile_.begin(), profile_.end(), 0.0f);
    for (int i = 1; i <= soundings; ++i) {
        cfloat* row = &responses_[i * size];
        for (int bin = 0, k = head_.cell(0); bin < head_.bins; ++bin, ++k)
            row[k] = std::conj(row[k]) * observations[i * size + k] * taper_[bin + 1].real();
        inverse_(row, row);
        for (int delay = 0; delay < size; ++delay)
            profile_[delay] += std::norm(row[delay]) / soundings;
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
    const float threshold = std::min(std::max(3 * floor, weakest_path * strongest), strongest);
    while (power_at(first) < threshold)
        ++first;
    while (power_at(last) < threshold)
        --last;
    return {first, last};
}

HeadSounding HeadSounder::measure(const Header& header, const cfloat* samples,
                                  const cfloat* observations, double frequency)
{
    find_responses(header, observations);
    sorted_ = profile_;
    const float floor = median_of(sorted_);
    const auto [first, last] = first_and_last_path(floor);

    const int taps = last - first + 1;
    cfloat* path = at_least(paths_, size_t(soundings) * taps);
    for (int i = 1; i <= soundings; ++i)
        for (int delay = first; delay <= last; ++delay)
            *path++ = responses_[i * head_.carriers + wrap(delay, head_.carriers)];

    // The profile's centre of gravity settles a tie between two samples.
    float balance = 0;
    for (int delay = first; delay <= last; ++delay)
        balance += power_at(delay) * float(2 * delay - first - last);
    return {first + (last - first + (balance > 0)) / 2, std::max(last - first - 2 * lobe_, 0.0f),
            measure_doppler(paths_.data(), soundings, taps, head_.period(), floor),
            noise(samples, frequency)};
}

} // namespace gr::dispersive
