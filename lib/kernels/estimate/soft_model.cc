#include "kernels/estimate/soft_model.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/estimate/soft_model.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void scaled_to_complex(const float* values, float scale, int count, cfloat* out)
{
    for (int k = 0; k < count; k += lanes)
        store(Complex{finite_or_zero(load(values + k, count - k)) * splat(scale), zero()}, out + k,
              count - k);
}

SoftModel::Information weigh(const cfloat* interference, float noise, const cfloat* mean,
                             const float* is_data, int count, float* weights)
{
    Real all = zero(), data = zero();
    for (int k = 0; k < count; k += lanes) {
        const Real power = hn::Max(load(interference + k, count - k).re, zero()) + splat(noise);
        const Real weight = splat(1.0f) / power;
        store(Complex{weight, weight}, reinterpret_cast<cfloat*>(weights) + k, count - k);
        const Real information = weight * norm(load(mean + k, count - k));
        all = all + information;
        data = hn::MulAdd(information, load(is_data + k, count - k), data);
    }
    return {sum_lanes(all), sum_lanes(data)};
}

// fit = weights (observations - fit)
void weigh_residual(const float* weights, const cfloat* observations, int carriers, cfloat* fit)
{
    const int count = 2 * carriers;
    float* values = as_floats(fit);
    for (int i = 0; i < count; i += lanes) {
        const Real seen = observations ? load(as_floats(observations) + i, count - i) : zero();
        store(load(weights + i, count - i) * (seen - load(values + i, count - i)), values + i,
              count - i);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(scaled_to_complex);
HWY_EXPORT(weigh);
HWY_EXPORT(weigh_residual);

// With more taps, two FFTs are faster than a filter.
constexpr int most_direct_taps = 40;

} // namespace

SoftModel::SoftModel(BandSynthesis& synthesis, SplitMatrix interference, int symbols)
    : synthesis_(synthesis), expansion_(synthesis.expansion),
      interference_(std::move(interference)), delay_duals_(expansion_.delay_modes.adjoint()),
      filters_directly_(expansion_.taps() <= most_direct_taps),
      sent_(symbols,
            expansion_.carriers() + (filters_directly_ ? expansion_.taps() + max_lanes : 0)),
      weights_(size_t(2) * symbols * expansion_.carriers()),
      taps_(expansion_.count(), expansion_.taps()),
      filtered_(expansion_.count(), expansion_.carriers()), time_(2 * expansion_.carriers()),
      frequency_(expansion_.carriers())
{
    require(interference_.rows == 1 && interference_.columns == expansion_.carriers(),
            "interference must hold one value per carrier");
}

SoftModel::Information SoftModel::prepare(int j, const cfloat* mean, const float* variance,
                                          const float* is_data, float noise)
{
    const int carriers = expansion_.carriers();
    cfloat *time = time_.data(), *frequency = frequency_.data();
    if (filters_directly_) {
        synthesis_.backward(mean, time);
        std::copy_n(time, carriers, time + carriers);
        const int prefix = expansion_.taps() - 1;
        const cfloat* first = time + (2 * carriers - expansion_.first_tap - prefix) % carriers;
        split(first, carriers, sent_.from(j));
        split(first, prefix, sent_.from(j, carriers));
    } else {
        split(mean, carriers, sent_.from(j));
    }
    HWY_DYNAMIC_DISPATCH(scaled_to_complex)(variance, 1.0f / carriers, carriers, frequency);
    synthesis_.forward(frequency, time);
    multiply(interference_, false, time, carriers, time);
    synthesis_.backward(time, frequency);
    return HWY_DYNAMIC_DISPATCH(weigh)(frequency, noise, mean, is_data, carriers,
                                       &weights_[size_t(2) * j * carriers]);
}

// Row l is the signal as tap l delays it.
SplitRows SoftModel::delayed(int j) const
{
    const SplitRows first = sent_.from(j, expansion_.taps() - 1);
    return {first.re, first.im, -1};
}

void SoftModel::filter(int j)
{
    const int carriers = expansion_.carriers();
    if (filters_directly_)
        return combine(taps_, taps_.rows, taps_.columns, delayed(j), carriers, filtered_);
    for (int q = 0; q < taps_.rows; ++q) {
        multiply(sent_.from(j), false, synthesis_.response(taps_.from(q)), carriers,
                 frequency_.data());
        synthesis_.backward(frequency_.data(), time_.data());
        split(time_.data(), carriers, filtered_.from(q));
    }
}

// The adjoint of filter() and of the weighting by the functions, from time_ to taps_.
void SoftModel::correlate(int j)
{
    const int carriers = expansion_.carriers();
    if (filters_directly_) {
        conjugate_products(expansion_.functions, time_.data(), taps_.rows, carriers, filtered_);
        return project(filtered_, taps_.rows, taps_.columns, delayed(j), carriers, taps_);
    }
    cfloat *time = time_.data() + carriers, *frequency = frequency_.data();
    for (int q = 0; q < taps_.rows; ++q) {
        multiply(expansion_.functions.from(q), true, time_.data(), carriers, time);
        synthesis_.forward(time, frequency);
        multiply(sent_.from(j), true, frequency, carriers, frequency);
        synthesis_.backward(frequency, time);
        const int unwrapped = std::min(taps_.columns, carriers - expansion_.first_tap);
        split(time + expansion_.first_tap, unwrapped, taps_.from(q));
        for (int l = unwrapped; l < taps_.columns; ++l)
            taps_.from(q).set(0, l, time[l - unwrapped]);
    }
}

void SoftModel::correlate_residual(int j, const cfloat* observations, SplitRows coefficients,
                                   SplitRows out)
{
    const int carriers = expansion_.carriers(), count = expansion_.count();
    combine(coefficients, count, expansion_.modes(), expansion_.delay_modes, taps_.columns, taps_);
    filter(j);
    sum_products(expansion_.functions, filtered_, count, carriers, time_.data());
    synthesis_.forward(time_.data(), frequency_.data());
    HWY_DYNAMIC_DISPATCH(weigh_residual)(&weights_[size_t(2) * j * carriers], observations,
                                         carriers, frequency_.data());
    synthesis_.backward(frequency_.data(), time_.data());
    correlate(j);
    combine(taps_, count, taps_.columns, delay_duals_, expansion_.modes(), out);
}

} // namespace gr::dispersive
#endif
