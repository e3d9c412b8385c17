#include "kernels/burst/interference/losses.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

constexpr float least_kept = 1e-3f;

// The share of a line's power that a rectangular window moves this many cycles per sample.
double leakage(double distance, int carriers)
{
    const double below = carriers * std::sin(M_PI * distance);
    return std::abs(below) < 1e-6 ? 1 : std::pow(std::sin(M_PI * distance * carriers) / below, 2);
}

} // namespace

bool Losses::any() const
{
    return tones > 0 || std::count(blanked.begin(), blanked.end(), true) > 0 ||
           std::any_of(notched.begin(), notched.end(), [](float share) { return share > 0; });
}

bool Losses::operator==(const Losses& other) const
{
    return tones == other.tones && notched == other.notched && blanked == other.blanked;
}

void Losses::as_noise(int64_t first, size_t period, int symbols, int carriers, double offset,
                      size_t stride, float* noise) const
{
    // The first row holds what each carrier keeps, and so is written last.
    const double bins = double(notched.size());
    for (int k = 0; k < carriers; ++k) {
        const double frequency = double(k - carriers / 2) / carriers + offset;
        double lost = 0;
        for (size_t bin = 0; bin < notched.size(); ++bin)
            if (notched[bin] > 0)
                lost += notched[bin] * leakage(bin / bins - frequency, carriers) * carriers / bins;
        noise[k] = float(1 - std::min(lost, 1.0));
    }
    const int64_t end = int64_t(blanked.size() * block);
    for (int j = symbols - 1; j >= 0; --j) {
        const int64_t start = first + j * int64_t(period);
        size_t heard = 0;
        for (int64_t n = std::max<int64_t>(start, 0); n < std::min(start + int64_t(period), end);
             ++n)
            heard += !blanked[n / block];
        for (int k = 0; k < carriers; ++k)
            noise[j * stride + k] = 1 / std::max(noise[k] * heard / period, least_kept) - 1;
    }
}

} // namespace gr::dispersive
