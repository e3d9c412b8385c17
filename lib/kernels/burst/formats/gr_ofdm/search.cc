#include "kernels/burst/formats/gr_ofdm/search.h"

namespace gr::dispersive::gr_ofdm
{
namespace
{

constexpr double least_squared_likeness = 0.25;

} // namespace

Search::Search(const Format& format)
    : half_(format.carriers / 2), hop_(format.carriers / 8),
      blocks_((half_ + format.guard / 2) / hop_),
      lead_((format.period() - half_ - blocks_ * hop_) / 2)
{
    // On odd carriers, the second half is the first one negated.
    for (int k = 0; k < format.carriers; ++k)
        if (format.allocation.sync_words[0][k] != 0.0f)
            sign_ = (k - half_) % 2 ? -1 : 1;
    reset();
}

void Search::reset()
{
    next_block_ = -ring / 2;
    sums_.fill({});
    likeness_.fill(0);
}

void Search::measure(const cfloat* samples)
{
    Sums block{};
    for (int n = 0; n < hop_; ++n) {
        const std::complex<double> a = samples[n], b = samples[n + half_];
        block.a += a;
        block.b += b;
        block.product += std::conj(a) * b;
        block.energy += std::norm(a) + std::norm(b);
    }
    sums_[slot(next_block_)] = block;
    for (int back = 1; back < blocks_; ++back) {
        const Sums& earlier = sums_[slot(next_block_ - back)];
        block.a += earlier.a;
        block.b += earlier.b;
        block.product += earlier.product;
        block.energy += earlier.energy;
    }
    const double share = 1.0 / (blocks_ * hop_);
    const double varying = block.energy - (std::norm(block.a) + std::norm(block.b)) * share;
    const std::complex<double> covariance = block.product - std::conj(block.a) * block.b * share;
    likeness_[slot(next_block_ + 1 - blocks_)] =
        varying > 1e-12 * block.energy ? covariance * (2 * sign_ / varying) : 0;
    ++next_block_;
}

bool Search::is_peak(int64_t window) const
{
    const auto height = [&](int offset) { return std::norm(likeness_[slot(window + offset)]); };
    if (height(0) < least_squared_likeness)
        return false;
    for (int distance = 1; distance <= reach; ++distance)
        if (height(-distance) >= height(0) || height(distance) > height(0))
            return false;
    return true;
}

std::optional<Candidate> Search::next(const SampleHistory& history, int64_t latest)
{
    for (;;) {
        const int64_t window = next_block_ + 1 - blocks_ - reach, start = window * hop_ - lead_;
        if (start > latest)
            return {};
        measure(history.at(next_block_ * hop_));
        if (is_peak(window))
            return Candidate{start, std::arg(likeness_[slot(window)]) / (2 * M_PI * half_)};
    }
}

} // namespace gr::dispersive::gr_ofdm
