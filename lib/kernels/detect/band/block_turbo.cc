#include "kernels/core/targets.h"
#include "kernels/detect/band/band_equalizer.h"
#include "kernels/detect/band/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/band/block_turbo.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/band/output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Equations (3.10), (3.22), (3.28) and (3.31) of Fang (2010), for one symbol.
void finish_block_turbo(const Grid& grid, const Detection& job, const Equalization& equalized,
                        size_t symbol, Estimate kind)
{
    const size_t at = symbol * grid.layout.cells;
    const cfloat *const means = equalized.mean + at, *const matches = equalized.matched + at;
    const float *const variances = equalized.variance + at, *const gains = equalized.gain + at;
    with_cell_writer(grid, job, [&](const auto& write) DISPERSIVE_BODY {
        each_vector(grid.layout.cells, [&](int k, int left) DISPERSIVE_BODY {
            const Complex mean = load(means + k, left), matched = load(matches + k, left);
            const Real variance = load(variances + k, left);
            const Real gain = hn::Max(load(gains + k, left), zero());
            const Real unexplained =
                hn::Max(hn::NegMulAdd(variance, gain, splat(1.0f)), splat(relative_loading));
            const Complex own = add_product(matched, mean, gain);
            const Real bias = kind == Estimate::unbiased ? gain : gain + unexplained;
            const Complex estimate = kind == Estimate::posterior
                                         ? add_product(mean, matched, variance)
                                         : own * (splat(1.0f) / bias);
            const Real scale = splat(1.0f) / unexplained;
            write(k, left, own * scale, gain * scale, estimate);
        });
    });
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(finish_block_turbo);

BandEqualizer equalizer_between_guards(const Layout& layout, const BandModel& model, int antennas)
{
    const auto [first, end] = cells_in_use(layout);
    return {model, first, end - first, antennas};
}

class BlockTurbo : public BandDetector
{
public:
    BlockTurbo(Grid given, const BandModel& model, Estimate estimate, bool uses_prior, int antennas)
        : BandDetector(std::move(given), model, antennas), estimate_(estimate),
          uses_prior_(uses_prior),
          equalizer_(equalizer_between_guards(grid.layout, model, antennas)),
          mean_(max_lanes * model.carriers), matched_(mean_.size()), variance_(mean_.size()),
          gain_(mean_.size())
    {
        take_carrier_noise();
    }

    void detect(const Detection& job) override
    {
        const auto finish = HWY_DYNAMIC_DISPATCH(finish_block_turbo);
        for (size_t first = 0; first < job.count; first += max_lanes) {
            Detection part = part_of(job, first, max_lanes);
            if (!uses_prior_)
                part.prior = nullptr;
            soft_map(grid, part.count, part.rows, part.prior, mean_.data(), variance_.data());
            const Equalization equalized{
                part.count,        part.observations, part.channel,
                part.noise,        mean_.data(),      variance_.data(),
                matched_.data(),   gain_.data(),      job.count - first - part.count,
                part.carrier_noise};
            equalizer_.equalize(equalized);
            for (size_t symbol = 0; symbol < part.count; ++symbol)
                finish(grid, part_of(part, symbol, 1), equalized, symbol, estimate_);
        }
    }

private:
    const Estimate estimate_;
    const bool uses_prior_;
    BandEqualizer equalizer_;
    Buffer<cfloat> mean_, matched_;
    Buffer<float> variance_, gain_;
};

} // namespace

std::shared_ptr<Detector> make_block_turbo(Grid grid, const BandModel& model, Estimate estimate,
                                           bool uses_prior, int antennas)
{
    return std::make_shared<BlockTurbo>(std::move(grid), model, estimate, uses_prior, antennas);
}

} // namespace gr::dispersive
#endif
