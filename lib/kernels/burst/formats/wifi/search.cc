#include "kernels/burst/formats/wifi/search.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/formats/wifi/search.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Adds to sums (count) that of each period with the next, both without their means.
void add_likeness_of_periods(const cfloat* samples, int count, cfloat* sums)
{
    constexpr int size = wifi::short_period;
    const Real share = splat(1.0f / size);
    for (int first = 0; first < count; first += lanes) {
        const int left = count - first;
        Complex pair[2 * size];
        to_lanes(samples + first * size, size, left, 2 * size, pair);
        Complex sum_a = complex_zero(), sum_b = sum_a, product = sum_a;
        Real energy_a = zero(), energy_b = zero();
        for (int n = 0; n < size; ++n) {
            // Sums about a sample of their own stay accurate under a large DC.
            const Complex a = pair[n] - pair[0], b = pair[size + n] - pair[size];
            sum_a = sum_a + a;
            sum_b = sum_b + b;
            product = add_conj_product(product, a, b);
            energy_a += norm(a);
            energy_b += norm(b);
        }
        const Real scale = splat(1.0f) / (hn::Sqrt(hn::NegMulAdd(norm(sum_a), share, energy_a)) *
                                          hn::Sqrt(hn::NegMulAdd(norm(sum_b), share, energy_b)));
        const Complex likeness = sub_conj_product(product, sum_a * share, sum_b) * scale;
        store(load(sums + first, left) + finite_or_zero(likeness), sums + first, left);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(add_likeness_of_periods);

namespace wifi
{
namespace
{

constexpr int pairs_in_window = 8, peak_reach = 5, pairs_to_long_training = 9;
// A training at 0 dB gives 0.5. Noise exceeds this in one window of 6,000.
constexpr float least_likeness = 0.27f;

} // namespace

void Search::reset()
{
    next_pair_ = measured_ = -1;
    pairs_.fill(0);
    windows_.fill(0);
}

bool Search::is_peak(int64_t window, int antennas) const
{
    const auto at = [&](int offset) { return windows_[slot(window + offset)]; };
    const float sum = least_likeness * pairs_in_window, least = sum * sum * antennas;
    // A tone is as alike, but does not end with the short training.
    if (std::norm(at(0)) < least || std::norm(at(0) - at(pairs_to_long_training)) < least / 2)
        return false;
    for (int distance = 1; distance <= peak_reach; ++distance)
        if (std::norm(at(-distance)) > std::norm(at(0)) ||
            std::norm(at(distance)) >= std::norm(at(0)))
            return false;
    return true;
}

// Whether there was another pair.
bool Search::measure(const SampleHistory& history)
{
    std::array<cfloat, max_lanes> sums{};
    const int count =
        int(std::min<int64_t>(history.end() / short_period - 1 - measured_, max_lanes));
    for (int antenna = 0; antenna < history.antennas; ++antenna)
        HWY_DYNAMIC_DISPATCH(add_likeness_of_periods)(
            history.streams(measured_ * short_period)[antenna], count, sums.data());
    for (int i = 0; i < count; ++i)
        pairs_[slot(measured_++)] = sums[i];
    return count > 0;
}

std::optional<Candidate> Search::next(const SampleHistory& history)
{
    while (next_pair_ < measured_ || measure(history)) {
        const int64_t newest = ++next_pair_ - pairs_in_window;
        cfloat sum = 0;
#pragma GCC unroll 8
        for (int i = 0; i < pairs_in_window; ++i)
            sum += pairs_[slot(newest + i)];
        windows_[slot(newest)] = sum;
        if (const int64_t window = newest - pairs_to_long_training;
            is_peak(window, history.antennas))
            return Candidate{window * short_period - short_period / 2,
                             std::arg(windows_[slot(window)]) / (2 * M_PI * short_period)};
    }
    return {};
}

} // namespace wifi
} // namespace gr::dispersive
#endif
