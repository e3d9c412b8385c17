#include "kernels/burst/tone_canceller.h"

#include "kernels/burst/samples.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

// A tone must hold this share of the power, which a pilot does not, and must stand this far above
// the mean of the spectrum, which chance does not.
constexpr double least_share = 0.005, least_prominence = 30;

size_t transform_size(size_t samples)
{
    size_t size = 2;
    while (size < samples)
        size *= 2;
    return size;
}

} // namespace

ToneCanceller::ToneCanceller(size_t most_samples)
    : spectrum_(transform_size(most_samples)), forward_(int(spectrum_.size()), Fft::forward)
{
}

bool ToneCanceller::cancel(const cfloat* samples, size_t count, cfloat* out)
{
    const cfloat dc = mean_of(samples, count);
    shift_down(samples, count, dc, 0, 1.0f / count, spectrum_.data());
    std::fill(spectrum_.begin() + count, spectrum_.end(), 0);
    const double power = energy_of(spectrum_.data(), count) * count;
    forward_(spectrum_.data(), spectrum_.data());
    const auto peak = std::max_element(spectrum_.begin(), spectrum_.end(), [](cfloat a, cfloat b) {
        return std::norm(a) < std::norm(b);
    });
    if (std::norm(*peak) <= power * std::max(least_share, least_prominence / count))
        return false;

    // The turn from the first half to the second gives the frequency between the bins.
    double frequency = double(peak - spectrum_.begin()) / spectrum_.size();
    const size_t half = count / 2;
    shift_down(samples, count, dc, frequency, 1, out);
    frequency +=
        std::arg(mean_of(out + half, half) * std::conj(mean_of(out, half))) / (2 * M_PI * half);
    shift_down(samples, count, dc, frequency, 1, out);
    shift_down(out, count, mean_of(out, count), -frequency, 1, out);
    return true;
}

} // namespace gr::dispersive
