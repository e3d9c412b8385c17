#include "kernels/estimate/kl/soft_model.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/estimate/kl/soft_model.cc"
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

SoftModel::Information weigh(const cfloat* interference, float noise, const float* carrier_noise,
                             const cfloat* mean, const float* is_data, int count, float* weights)
{
    Real all = zero(), data = zero();
    for (int k = 0; k < count; k += lanes) {
        Real power = hn::Max(load(interference + k, count - k).re, zero()) + splat(noise);
        if (carrier_noise)
            power += load(carrier_noise + k, count - k);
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

} // namespace

SoftModel::Method SoftModel::fastest(const Expansion& expansion, int symbols)
{
    // Costs in complex products per sample, for the usual number of passes over a symbol.
    constexpr int fft = 22, usual_passes = 8, cached_values = 1 << 18;
    const int passes = usual_passes * expansion.count();
    const int by_taps = passes * expansion.taps(), by_fft = passes * 2 * fft;
    if ((passes + fft) * expansion.modes() < std::min(by_taps, by_fft) &&
        size_t(symbols) * expansion.modes() * expansion.carriers() <= cached_values)
        return Method::modes;
    return by_taps <= by_fft ? Method::taps : Method::fft;
}

SoftModel::SoftModel(BandSynthesis& synthesis, SplitMatrix interference, int symbols,
                     std::shared_ptr<Weighting> weighting)
    : synthesis_(synthesis), expansion_(synthesis.expansion),
      interference_(std::move(interference)), delay_duals_(expansion_.delay_modes.adjoint()),
      method_(fastest(expansion_, symbols)), weighting_(std::move(weighting)),
      weights_(size_t(2) * symbols * expansion_.carriers(), 1),
      taps_(expansion_.count(), expansion_.taps()),
      filtered_(expansion_.count(), expansion_.carriers()), time_(2 * expansion_.carriers()),
      frequency_(expansion_.carriers())
{
    const int carriers = expansion_.carriers(), modes = expansion_.modes();
    require(interference_.rows == 1 && interference_.columns == carriers,
            "interference must hold one value per carrier");
    require(!weighting_ || (weighting_->carriers == carriers && weighting_->symbols >= symbols),
            "the weighting must be made for the same carriers and spans");
    sent_ = SplitMatrix(symbols * (method_ == Method::modes ? modes : 1),
                        carriers + (method_ == Method::taps ? taps_.columns + max_lanes : 0));
    if (method_ == Method::modes)
        responses_ = synthesis_.mode_responses();
}

void SoftModel::keep_means(int j, const cfloat* mean)
{
    const int carriers = expansion_.carriers(), prefix = expansion_.taps() - 1;
    cfloat* time = time_.data();
    if (method_ == Method::taps) {
        synthesis_.backward(mean, time);
        std::copy_n(time, carriers, time + carriers);
        const cfloat* first = time + (2 * carriers - expansion_.first_tap - prefix) % carriers;
        split(first, carriers, sent_.from(j));
        split(first, prefix, sent_.from(j, carriers));
    } else if (method_ == Method::modes) {
        for (int r = 0; r < responses_.rows; ++r) {
            multiply(responses_.from(r), false, mean, carriers, frequency_.data());
            synthesis_.backward(frequency_.data(), time);
            split(time, carriers, copies(j).from(r));
        }
    } else {
        split(mean, carriers, sent_.from(j));
    }
}

SoftModel::Information SoftModel::prepare(int j, const cfloat* mean, const float* variance,
                                          const float* is_data, float noise,
                                          const float* carrier_noise)
{
    const int carriers = expansion_.carriers();
    cfloat *time = time_.data(), *frequency = frequency_.data();
    keep_means(j, mean);
    if (weighting_) {
        const float information = weighting_->prepare(j, mean, variance, noise, carrier_noise);
        return {information, information};
    }
    HWY_DYNAMIC_DISPATCH(scaled_to_complex)(variance, 1.0f / carriers, carriers, frequency);
    synthesis_.forward(frequency, time);
    multiply(interference_, false, time, carriers, time);
    synthesis_.backward(time, frequency);
    return HWY_DYNAMIC_DISPATCH(weigh)(frequency, noise, carrier_noise, mean, is_data, carriers,
                                       &weights_[size_t(2) * j * carriers]);
}

// A row for each delay mode, or for each tap.
SplitRows SoftModel::copies(int j) const
{
    if (method_ == Method::modes)
        return sent_.from(j * expansion_.modes());
    const SplitRows first = sent_.from(j, expansion_.taps() - 1);
    return {first.re, first.im, -1};
}

// Into filtered_, a signal for each function.
void SoftModel::filter(int j, SplitRows coefficients)
{
    const int carriers = expansion_.carriers(), count = expansion_.count();
    if (method_ == Method::modes)
        return combine(coefficients, count, expansion_.modes(), copies(j), carriers, filtered_);
    combine(coefficients, count, expansion_.modes(), expansion_.delay_modes, taps_.columns, taps_);
    if (method_ == Method::taps)
        return combine(taps_, count, taps_.columns, copies(j), carriers, filtered_);
    for (int q = 0; q < count; ++q) {
        multiply(sent_.from(j), false, synthesis_.response(taps_.from(q)), carriers,
                 frequency_.data());
        synthesis_.backward(frequency_.data(), time_.data());
        split(time_.data(), carriers, filtered_.from(q));
    }
}

// From time_, the adjoint of filter() and of the weighting by the functions.
void SoftModel::correlate(int j, SplitRows out)
{
    const int carriers = expansion_.carriers(), count = expansion_.count();
    if (method_ == Method::fft) {
        correlate_by_fft(j);
    } else {
        conjugate_products(expansion_.functions, time_.data(), count, carriers, filtered_);
        if (method_ == Method::modes)
            return project(filtered_, count, expansion_.modes(), copies(j), carriers, out);
        project(filtered_, count, taps_.columns, copies(j), carriers, taps_);
    }
    combine(taps_, count, taps_.columns, delay_duals_, expansion_.modes(), out);
}

void SoftModel::correlate_by_fft(int j)
{
    const int carriers = expansion_.carriers();
    const int unwrapped = std::min(taps_.columns, carriers - expansion_.first_tap);
    cfloat *time = time_.data() + carriers, *frequency = frequency_.data();
    for (int q = 0; q < taps_.rows; ++q) {
        multiply(expansion_.functions.from(q), true, time_.data(), carriers, time);
        synthesis_.forward(time, frequency);
        multiply(sent_.from(j), true, frequency, carriers, frequency);
        synthesis_.backward(frequency, time);
        split(time + expansion_.first_tap, unwrapped, taps_.from(q));
        for (int l = unwrapped; l < taps_.columns; ++l)
            taps_.from(q).set(0, l, time[l - unwrapped]);
    }
}

void SoftModel::correlate_residual(int j, const cfloat* observations, SplitRows coefficients,
                                   SplitRows out)
{
    const int carriers = expansion_.carriers();
    filter(j, coefficients);
    sum_products(expansion_.functions, filtered_, expansion_.count(), carriers, time_.data());
    synthesis_.forward(time_.data(), frequency_.data());
    HWY_DYNAMIC_DISPATCH(weigh_residual)(&weights_[size_t(2) * j * carriers], observations,
                                         carriers, frequency_.data());
    if (weighting_)
        weighting_->weigh(j, frequency_.data());
    synthesis_.backward(frequency_.data(), time_.data());
    correlate(j, out);
}

} // namespace gr::dispersive
#endif
