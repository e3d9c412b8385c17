#include "kernels/burst/interference/notch.h"

#include "kernels/core/samples.h"
#include "kernels/core/median.h"

#include <cmath>

namespace gr::dispersive
{
namespace
{

// Over the median. Rayleigh fading reaches the first on one carrier in 1,000. A peak extends as
// far as it stays above its foot.
constexpr float clear_top = 10, clear_foot = 3, faint_top = 1.8f, faint_foot = 1.4f;
// In standard deviations of the measured spectrum.
constexpr float chance = 5;
constexpr size_t widest_faint_carriers = 10;

} // namespace

Notch::Notch(int carriers, const std::vector<size_t>& band)
    : size(power_of_two(std::max(2 * carriers, 64))), carriers_(carriers),
      forward_(int(size), Fft::forward), long_forward_(int(2 * size), Fft::forward),
      long_inverse_(int(2 * size), Fft::backward), window_(hann_window(int(size))),
      segment_(2 * size), response_(2 * size)
{
    for (const size_t carrier : band)
        band_.push_back((carrier + carriers - carriers / 2) * size / carriers % size);
}

// Welch's method, in which no segment counts for more than the usual one: a crash would drown the
// others. Returns the number of segments.
size_t Notch::measure_spectrum(const cfloat* samples, size_t count)
{
    const size_t hop = size / 2, segments = count / hop - 1;
    energies_.resize(segments);
    for (size_t i = 0; i < segments; ++i)
        energies_[i] = float(energy_of(samples + i * hop, size));
    const float usual = median_of(sorted_ = energies_);
    spectrum_.assign(size, 0);
    for (size_t i = 0; i < segments; ++i) {
        multiply(samples + i * hop, window_.data(), size, segment_.data());
        forward_(segment_.data(), segment_.data());
        const float weight = 1 / std::max({energies_[i], usual, 1e-30f});
        for (size_t bin = 0; bin < size; ++bin) {
            const float re = segment_[bin].real(), im = segment_[bin].imag();
            spectrum_[bin] += weight * (re * re + im * im);
        }
    }
    return segments;
}

void Notch::mark_peaks(float median, float foot, float top, size_t widest,
                       std::vector<float>& notched) const
{
    // From the lowest bin on, so that no peak is cut in two.
    const size_t lowest = std::min_element(spectrum_.begin(), spectrum_.end()) - spectrum_.begin();
    const auto bin = [&](size_t i) { return (lowest + i) & (size - 1); };
    for (size_t first = 0, end; first < size; first = end + 1) {
        float highest = 0;
        for (end = first; end < size && spectrum_[bin(end)] > foot * median; ++end)
            highest = std::max(highest, spectrum_[bin(end)]);
        if (highest > top * median && end - first <= widest)
            for (size_t i = first; i < end; ++i)
                notched[bin(i)] = 1 - median / spectrum_[bin(i)];
    }
}

bool Notch::find(const cfloat* samples, size_t count, bool faint, std::vector<float>& notched)
{
    notched.assign(size, 0);
    if (count < 2 * size)
        return false;
    const float deviation = 1 / std::sqrt(float(measure_spectrum(samples, count)));
    sorted_.clear();
    for (const size_t bin : band_)
        sorted_.push_back(spectrum_[bin]);
    const float median = median_of(sorted_);
    mark_peaks(median, clear_foot, clear_top, size, notched);
    if (faint)
        mark_peaks(median, faint_foot, faint_top + chance * deviation,
                   widest_faint_carriers * size / carriers_, notched);
    return *std::max_element(notched.begin(), notched.end()) > 0;
}

// Subtracts the output of a filter of `size` taps under a Hann window, by overlap and add.
void Notch::apply(const std::vector<float>& notched, cfloat* samples, size_t count)
{
    const size_t delay = size / 2;
    std::copy(notched.begin(), notched.end(), segment_.begin());
    forward_(segment_.data(), segment_.data());
    std::fill(response_.begin(), response_.end(), 0);
    for (size_t n = 0; n < size; ++n)
        response_[n] =
            std::conj(segment_[(n + delay) % size]) * window_[n].real() / (2.0f * size * size);
    long_forward_(response_.data(), response_.data());

    removed_.assign(count + 2 * size, 0);
    for (size_t first = 0; first < count; first += size) {
        std::fill(std::copy_n(samples + first, std::min(size, count - first), segment_.begin()),
                  segment_.end(), 0);
        long_forward_(segment_.data(), segment_.data());
        multiply(segment_.data(), response_.data(), 2 * size, segment_.data());
        long_inverse_(segment_.data(), segment_.data());
        for (size_t n = 0; n < 2 * size; ++n)
            removed_[first + n] += segment_[n];
    }
    for (size_t n = 0; n < count; ++n)
        samples[n] -= removed_[n + delay];
}

} // namespace gr::dispersive
