#include "kernels/core/targets.h"
#include "kernels/detect/band/band.h"
#include "kernels/detect/band/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/band/one_tap.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/band/output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void add_powers(const cfloat* values, int count, float* sums)
{
    for (int k = 0; k < count; k += lanes)
        store(load(sums + k, count - k) + norm(load(values + k, count - k)), sums + k, count - k);
}

// (carriers) the power of all that one antenna observes beside the main diagonal.
void sum_disturbance(const BandModel& model, const cfloat* diagonal, float noise,
                     const float* carrier_noise, float* disturbance)
{
    const int carriers = model.carriers;
    const Real common = splat(noise * model.colour[0].real() + model.leakage + least_variance);
    for (int k = 0; k < carriers; k += lanes)
        store(carrier_noise ? common + load(carrier_noise + k, carriers - k) : common,
              disturbance + k, carriers - k);
    for (int d = -model.radius; d <= model.radius; ++d)
        if (d != 0) {
            const int shift = (d + carriers) % carriers;
            add_powers(diagonal + d * carriers, carriers - shift, disturbance + shift);
            add_powers(diagonal + d * carriers + carriers - shift, shift, disturbance);
        }
}

// One symbol. `disturbance` (antennas, carriers) is workspace.
void divide_by_diagonal(const Grid& grid, const BandModel& model, int antennas,
                        const Detection& job, float* disturbance)
{
    const int carriers = model.carriers, band_size = (2 * model.radius + 1) * carriers;
    const cfloat* diagonal = job.channel + model.radius * carriers;
    for (int a = 0; a < antennas; ++a)
        sum_disturbance(model, diagonal + a * band_size, job.noise[a],
                        job.carrier_noise ? job.carrier_noise + a * carriers : nullptr,
                        disturbance + a * carriers);
    const cfloat* const observations = job.observations;
    with_cell_writer(grid, job, [&](const auto& write) DISPERSIVE_BODY {
        each_vector(carriers, [&](int k, int left) DISPERSIVE_BODY {
            Complex matched = complex_zero();
            Real power = zero(), least = load(disturbance + k, left);
            for (int a = 1; a < antennas; ++a)
                least = hn::Min(least, load(disturbance + a * carriers + k, left));
            for (int a = 0; a < antennas; ++a) {
                const Complex h = load(diagonal + a * band_size + k, left);
                // Relative to the quietest antenna, so that the sums cannot overflow without noise.
                const Real weight =
                    antennas > 1 ? least / load(disturbance + a * carriers + k, left) : splat(1.0f);
                matched = add_product(
                    matched, conj(h) * load(observations + a * carriers + k, left), weight);
                power = hn::MulAdd(norm(h), weight, power);
            }
            const Real scale = splat(1.0f) / least;
            write(k, left, matched * scale, power * scale, matched * (splat(1.0f) / power));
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

HWY_EXPORT(divide_by_diagonal);

class OneTap : public BandDetector
{
public:
    OneTap(Grid given, const BandModel& model, int antennas)
        : BandDetector(std::move(given), model, antennas), model_(model),
          disturbance_(observation_size())
    {
        take_carrier_noise();
    }

    void detect(const Detection& job) override
    {
        const auto divide = HWY_DYNAMIC_DISPATCH(divide_by_diagonal);
        for (size_t symbol = 0; symbol < job.count; ++symbol)
            divide(grid, model_, antennas, part_of(job, symbol, 1), disturbance_.data());
    }

private:
    const BandModel model_;
    Buffer<float> disturbance_;
};

} // namespace

std::shared_ptr<Detector> make_one_tap(Grid grid, const BandModel& model, int antennas)
{
    return std::make_shared<OneTap>(std::move(grid), model, antennas);
}

} // namespace gr::dispersive
#endif
