#include "kernels/burst/fit/responses.h"

#include "kernels/core/samples.h"
#include "kernels/core/integers.h"

namespace gr::dispersive
{
namespace
{

// Of the strongest tap. Without it, a clean signal's side lobes and rounding would pass for paths.
constexpr float least_noise = 1e-4f;

} // namespace

void Responses::reset(int count, int reach, double offset)
{
    count_ = count;
    reach_ = reach;
    offset_ = offset;
    values_.clear();
    powers_.clear();
    spectra_.values.clear();
}

void Responses::add_antenna(const cfloat* rows, int size, int centre, float noise)
{
    const size_t first = powers_.size(), taps = 2 * reach_ + 1;
    values_.resize((first + taps) * count_);
    cfloat* to = &values_[first * count_];
    float strongest = 0;
    for (int delay = -reach_; delay <= reach_; ++delay, to += count_) {
        const cfloat* from = rows + wrap(centre + delay, size);
        for (int i = 0; i < count_; ++i)
            to[i] = from[size_t(i) * size];
        powers_.push_back(float(energy_of(to, count_) / count_));
        strongest = std::max(strongest, powers_.back());
    }
    const float floor = noise + least_noise * strongest;
    const float scale = std::isnormal(floor) ? 1 / floor : 0, gain = std::sqrt(scale);
    for (size_t i = first; i < powers_.size(); ++i)
        powers_[i] = scale ? scale * powers_[i] : 0;
    for (size_t i = first * count_; i < values_.size(); ++i)
        values_[i] *= gain;
}

} // namespace gr::dispersive
