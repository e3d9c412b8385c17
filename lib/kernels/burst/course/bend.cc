#include "kernels/burst/course/bend.h"

#include <algorithm>

namespace gr::dispersive
{

std::vector<double> smoothed(const std::vector<double>& frequencies,
                             const std::vector<double>& trust)
{
    constexpr int reach = 2;
    const int count = int(frequencies.size());
    std::vector<double> means;
    for (int i = 0; i < count; ++i) {
        double sum = 0, weights = 0;
        for (int j = std::max(i - reach, 0); j <= std::min(i + reach, count - 1); ++j) {
            const double weight = (reach + 1 - std::abs(j - i)) * (trust[j] + 1e-9);
            sum += weight * frequencies[j];
            weights += weight;
        }
        means.push_back(sum / weights);
    }
    return means;
}

void unbend(const std::vector<double>& frequencies, int first, int spacing, cfloat dc, cfloat* x,
            size_t count)
{
    const int last = int(frequencies.size()) - 1;
    std::complex<double> phasor = 1;
    size_t n = 0;
    for (int i = -1; i <= last; ++i) {
        const double from = frequencies[std::max(i, 0)], to = frequencies[std::min(i + 1, last)];
        auto turn = std::polar(1.0, -2 * M_PI * from);
        const auto bend = std::polar(1.0, -2 * M_PI * (to - from) / spacing);
        const size_t end = i == last ? count : std::min(count, first + size_t(i + 1) * spacing);
        for (; n < end; ++n, phasor *= turn, turn *= bend)
            x[n] = dc + (x[n] - dc) * cfloat(phasor);
    }
}

} // namespace gr::dispersive
