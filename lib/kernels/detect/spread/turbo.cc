#include "kernels/core/targets.h"
#include "kernels/detect/band/band_equalizer.h"
#include "kernels/detect/spread/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/spread/turbo.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/band/output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Replaces the cells' variances by their mean or the largest, and gives the means unit gain
// through a DFT that is not normalised.
void level_priors(int cells, bool largest, const cfloat* mean, const float* variance,
                  cfloat* scaled_mean, float* level)
{
    const Real scale = splat(1 / std::sqrt(float(cells)));
    Real sum = zero(), most = zero();
    for (int k = 0; k < cells; k += lanes) {
        const Real values = load(variance + k, cells - k);
        sum += values;
        most = hn::Max(most, values);
        store(load(mean + k, cells - k) * scale, scaled_mean + k, cells - k);
    }
    const float common =
        largest ? hn::GetLane(hn::MaxOfLanes(floats, most)) : sum_lanes(sum) / cells;
    for (int k = 0; k < cells; k += lanes)
        store(splat(common), level + k, cells - k);
}

// With t the mean gain, the estimate is m + F^H matched / t and its variance 1 / t - v.
void finish_sc_turbo(const Grid& grid, const Detection& job, const cfloat* mean, float variance,
                     const cfloat* despread, const float* gains)
{
    const int cells = grid.layout.cells;
    Real sum = zero();
    for (int k = 0; k < cells; k += lanes)
        sum += load(gains + k, cells - k);
    const float gain = std::max(sum_lanes(sum) / cells, 0.0f);
    const Real scale = splat(1 / std::max(1 - variance * gain, relative_loading));
    const Real unitary = splat(1 / std::sqrt(float(cells))), unbiased = splat(1 / gain);
    const CellWriter write(grid, job);
    for (int k = 0; k < cells; k += lanes) {
        const Complex own = add_product(load(despread + k, cells - k) * unitary,
                                        load(mean + k, cells - k), splat(gain));
        write(k, cells - k, own * scale, splat(gain) * scale, own * unbiased);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(level_priors);
HWY_EXPORT(finish_sc_turbo);

class TurboEqualizer : public SingleCarrierDetector
{
public:
    TurboEqualizer(const Grid& given, const BandModel& model, const Span& span, bool largest,
                   int antennas)
        : SingleCarrierDetector(given, model, span, antennas), span_(span), largest_(largest),
          spreading_(span), equalizer_(model, span.first, span.cells, antennas),
          mean_(max_lanes * span.cells), cells_(span.cells),
          spread_mean_(max_lanes * span.carriers), matched_(spread_mean_.size()),
          variance_(span.cells), level_(spread_mean_.size()), gain_(spread_mean_.size())
    {
        take_carrier_noise();
    }

    void detect(const Detection& job) override
    {
        for (size_t first = 0; first < job.count; first += max_lanes) {
            const size_t count = std::min<size_t>(max_lanes, job.count - first);
            for (size_t i = 0; i < count; ++i)
                spread_priors(part_of(job, first + i, 1), i);
            const Detection head = part_of(job, first, 1);
            equalizer_.equalize({count, head.observations, head.channel, head.noise,
                                 spread_mean_.data(), level_.data(), matched_.data(), gain_.data(),
                                 0, head.carrier_noise});
            for (size_t i = 0; i < count; ++i)
                finish(part_of(job, first + i, 1), i);
        }
    }

private:
    size_t span_of(size_t slot) const { return slot * span_.carriers + span_.first; }

    void spread_priors(const Detection& symbol, size_t slot)
    {
        cfloat* mean = &mean_[slot * span_.cells];
        soft_map(grid, 1, symbol.rows, symbol.prior, mean, variance_.data());
        HWY_DYNAMIC_DISPATCH(level_priors)(span_.cells, largest_, mean, variance_.data(),
                                           cells_.data(), &level_[span_of(slot)]);
        spreading_.spread(cells_.data(), &spread_mean_[span_of(slot)]);
    }

    void finish(const Detection& symbol, size_t slot)
    {
        const size_t at = span_of(slot);
        spreading_.despread(&matched_[at], cells_.data());
        HWY_DYNAMIC_DISPATCH(finish_sc_turbo)(grid, symbol, &mean_[slot * span_.cells], level_[at],
                                              cells_.data(), &gain_[at]);
    }

    const Span span_;
    const bool largest_;
    Spreading spreading_;
    BandEqualizer equalizer_;
    Buffer<cfloat> mean_, cells_, spread_mean_, matched_;
    Buffer<float> variance_, level_, gain_;
};

} // namespace

std::shared_ptr<Detector> make_sc_turbo(const Grid& grid, const BandModel& model, const Span& span,
                                        bool largest_variance, int antennas)
{
    return std::make_shared<TurboEqualizer>(grid, model, span, largest_variance, antennas);
}

} // namespace gr::dispersive
#endif
