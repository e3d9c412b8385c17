#include "kernels/burst/interference/tone_canceller.h"

#include "kernels/core/samples.h"
#include "kernels/core/median.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

// A tone must hold this share of the power, which a pilot does not, and must stand this far above
// the mean of the spectrum, which chance does not.
constexpr double least_share = 0.005, least_prominence = 30;
// It must stand as far above the median of this many lines on either side, which narrow noise does
// not.
constexpr size_t neighbours = 16;

} // namespace

bool ToneCanceller::cancel(const cfloat* samples, size_t count, cfloat* out)
{
    const size_t size = power_of_two(count);
    spectrum_.resize(size);
    const cfloat dc = mean_of(samples, count);
    shift_down(samples, count, dc, 0, 1.0f / count, spectrum_.data());
    std::fill(spectrum_.begin() + count, spectrum_.end(), 0);
    const double power = energy_of(spectrum_.data(), count) * count;
    Fft& forward = forward_.try_emplace(size, int(size), Fft::forward).first->second;
    forward(spectrum_.data(), spectrum_.data());
    const auto peak = std::max_element(spectrum_.begin(), spectrum_.end(), [](cfloat a, cfloat b) {
        return std::norm(a) < std::norm(b);
    });
    if (std::norm(*peak) <= power * std::max(least_share, least_prominence / count))
        return false;
    const size_t step = size / count, at = peak - spectrum_.begin();
    around_.clear();
    for (size_t i = 1; i <= neighbours; ++i)
        for (const size_t bin : {at + i * step, at - i * step})
            around_.push_back(std::norm(spectrum_[bin % size]));
    if (std::norm(*peak) <= least_prominence * median_of(around_))
        return false;

    // The turn from the first half to the second gives the frequency between the bins.
    double frequency = double(at) / size;
    const size_t half = count / 2;
    shift_down(samples, count, dc, frequency, 1, out);
    frequency +=
        std::arg(mean_of(out + half, half) * std::conj(mean_of(out, half))) / (2 * M_PI * half);
    shift_down(samples, count, dc, frequency, 1, out);
    shift_down(out, count, mean_of(out, count), -frequency, 1, out);
    return true;
}

} // namespace gr::dispersive
