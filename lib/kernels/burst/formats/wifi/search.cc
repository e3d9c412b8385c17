#include "kernels/burst/formats/wifi/search.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/formats/wifi/search.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Of one period with the next, each without its mean.
cfloat likeness_of_periods(const cfloat* samples)
{
    constexpr int size = wifi::short_period;
    // Sums about a sample of their own stay accurate under a large DC.
    const Complex pivot = splat(samples[size]);
    Complex sum_a = complex_zero(), sum_b = sum_a, product = sum_a;
    Real energy_a = zero(), energy_b = zero();
    for (int n = 0; n < size; n += lanes) {
        const Complex a = load(samples + n) - pivot, b = load(samples + size + n) - pivot;
        sum_a = sum_a + a;
        sum_b = sum_b + b;
        product = add_conj_product(product, a, b);
        energy_a += norm(a);
        energy_b += norm(b);
    }
    const cfloat a(sum_lanes(sum_a.re), sum_lanes(sum_a.im)),
        b(sum_lanes(sum_b.re), sum_lanes(sum_b.im));
    const float whole = sum_lanes(energy_a), first = whole - std::norm(a) / size,
                second = sum_lanes(energy_b) - std::norm(b) / size;
    if (!(first > 1e-5f * whole && second > 0))
        return 0;
    const cfloat covariance =
        cfloat(sum_lanes(product.re), sum_lanes(product.im)) - std::conj(a) * b / float(size);
    return covariance / (std::sqrt(first) * std::sqrt(second));
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(likeness_of_periods);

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
    next_pair_ = -1;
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

std::optional<Candidate> Search::next(const SampleHistory& history)
{
    const auto likeness = HWY_DYNAMIC_DISPATCH(likeness_of_periods);
    while ((next_pair_ + 2) * short_period <= history.end()) {
        const int64_t pair = next_pair_++, newest = pair + 1 - pairs_in_window;
        cfloat& own = pairs_[slot(pair)] = 0;
        for (int antenna = 0; antenna < history.antennas; ++antenna)
            own += likeness(history.streams(pair * short_period)[antenna]);
        cfloat sum = 0;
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
