#include "kernels/burst/interference/excisor.h"

#include "kernels/core/samples.h"
#include "kernels/core/median.h"
#include "kernels/core/require.h"

#include <numeric>

namespace gr::dispersive
{
namespace
{

// Any more are left to the notch.
constexpr int most_tones = 16;
// A block holds this many independent samples of the signal, so its power is good to a quarter.
constexpr size_t looks_per_block = 16;
// Over the median power: a block that is a crash, and one beside it that holds the crash's edge.
constexpr float crash_power = 5, edge_power = 2;
// Of the loudest coarse block over the quietest. Noise alone stays near 2.
constexpr float uneven_power = 3.5f;
// loudness() takes this many blocks as one, and has_peak() the spectrum of this many of the notch's
// lengths.
constexpr size_t coarse_blocks = 4, glance = 2;

int checked(int carriers, const std::vector<size_t>& band)
{
    require(carriers > 0 && !band.empty() &&
                *std::max_element(band.begin(), band.end()) < size_t(carriers),
            "the band must list at least one of the carriers, and no others");
    return carriers;
}

} // namespace

Excisor::Excisor(int carriers, const std::vector<size_t>& band)
    : notch_(checked(carriers, band), band), block_(looks_per_block * carriers / band.size())
{
}

void Excisor::cancel_tones(const cfloat* samples, size_t count, cfloat* out, Losses& losses)
{
    require(count >= 2, "there must be at least 2 samples");
    shift_down(samples, count, mean_of(samples, count), 0, 1, out);
    cfloat* rest = at_least(scratch_, count);
    for (losses.tones = 0; losses.tones < most_tones && canceller_.cancel(out, count, rest);
         ++losses.tones)
        std::copy_n(rest, count, out);
    losses.notched.clear();
    losses.block = block_;
    losses.blanked.assign((count + block_ - 1) / block_, false);
}

void Excisor::blank(cfloat* samples, size_t count, size_t longest_crash, std::vector<bool>& blanked)
{
    const size_t blocks = (count + block_ - 1) / block_, reach = longest_crash / block_;
    const auto length = [&](size_t i) { return std::min(block_, count - i * block_); };
    powers_.resize(blocks);
    for (size_t i = 0; i < blocks; ++i)
        powers_[i] = float(energy_of(samples + i * block_, length(i)) / block_);
    const float overall = median_of(sorted_ = powers_);
    blanked.assign(blocks, false);
    for (size_t i = 0; i < blocks; ++i) {
        if (powers_[i] <= crash_power * overall)
            continue;
        // A running median follows the step at which a packet starts.
        sorted_.assign(powers_.begin() + (i - std::min(i, reach)),
                       powers_.begin() + std::min(i + reach + 1, blocks));
        const float usual = std::max(median_of(sorted_), overall);
        if (powers_[i] > crash_power * usual)
            for (size_t near = i - (i > 0); near < std::min(i + 2, blocks); ++near)
                if (powers_[near] > edge_power * usual)
                    blanked[near] = true;
    }
    for (size_t i = 0; i < blocks; ++i)
        if (blanked[i])
            std::fill_n(samples + i * block_, length(i), 0);
}

Excisor::Loudness Excisor::loudness(const cfloat* samples, size_t count)
{
    const size_t block = coarse_blocks * block_;
    if (count < block)
        return {0, false};
    // The first block's mean is near enough to DC, and spares a pass.
    powers_.resize(count / block);
    block_energies(samples, mean_of(samples, block), block, powers_.size(), powers_.data());
    const float loudest = *std::max_element(powers_.begin(), powers_.end());
    const float mean = std::accumulate(powers_.begin(), powers_.end(), 0.0f) / powers_.size();
    const float least = *std::min_element(powers_.begin(), powers_.end());
    return {mean, loudest > uneven_power * least};
}

bool Excisor::has_peak(const cfloat* samples, size_t count)
{
    const size_t part = std::min(count, glance * notch_.size);
    cfloat* centred = at_least(scratch_, part);
    shift_down(samples + (count - part) / 2, part, mean_of(samples, count), 0, 1, centred);
    return notch_.find(centred, part, false, notched_);
}

void Excisor::clean(const cfloat* samples, size_t count, bool faint, size_t longest_crash,
                    cfloat* out, Losses& losses)
{
    cancel_tones(samples, count, out, losses);
    // Blanking comes last: a gap in a strong narrow signal would spread it over the band.
    if (notch_.find(out, count, faint, losses.notched))
        notch_.apply(losses.notched, out, count);
    blank(out, count, longest_crash, losses.blanked);
}

} // namespace gr::dispersive
