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

// One symbol. `disturbance` (carriers) is workspace.
void divide_by_diagonal(const Grid& grid, const BandModel& model, const Detection& job,
                        float* disturbance)
{
    const int carriers = model.carriers;
    const cfloat* diagonal = job.channel + model.radius * carriers;
    std::fill_n(disturbance, carriers,
                job.noise[0] * model.colour[0].real() + model.leakage + least_variance);
    for (int d = -model.radius; d <= model.radius; ++d)
        if (d != 0) {
            const int shift = (d + carriers) % carriers;
            add_powers(diagonal + d * carriers, carriers - shift, disturbance + shift);
            add_powers(diagonal + d * carriers + carriers - shift, shift, disturbance);
        }
    for (int k = 0; k < carriers; k += lanes) {
        const int left = carriers - k;
        const Complex h = load(diagonal + k, left);
        const Complex matched = conj(h) * load(job.observations + k, left);
        const Real scale = splat(1.0f) / load(disturbance + k, left);
        write_cells(grid, job, k, matched * scale, norm(h) * scale,
                    matched * (splat(1.0f) / norm(h)));
    }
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
    OneTap(Grid given, const BandModel& model)
        : BandDetector(std::move(given), model), model_(model), disturbance_(model.carriers)
    {
    }

    void detect(const Detection& job) override
    {
        const auto divide = HWY_DYNAMIC_DISPATCH(divide_by_diagonal);
        for (size_t symbol = 0; symbol < job.count; ++symbol)
            divide(grid, model_, part_of(job, symbol, 1), disturbance_.data());
    }

private:
    const BandModel model_;
    Buffer<float> disturbance_;
};

} // namespace

std::shared_ptr<Detector> make_one_tap(Grid grid, const BandModel& model)
{
    return std::make_shared<OneTap>(std::move(grid), model);
}

} // namespace gr::dispersive
#endif
