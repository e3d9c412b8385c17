#include "kernels/burst/formats/gr_ofdm/place_weigher.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/formats/gr_ofdm/place_weigher.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

cfloat sum_conjugated(const cfloat* a, const cfloat* b, int count)
{
    Complex sum = complex_zero();
    int k = 0;
    for (; k + lanes <= count; k += lanes)
        sum = add_conj_product(sum, load(a + k), load(b + k));
    cfloat total(sum_lanes(sum.re), sum_lanes(sum.im));
    for (; k < count; ++k)
        total += std::conj(a[k]) * b[k];
    return total;
}

void multiply_conjugated(const cfloat* a, const cfloat* b, int count, cfloat* out)
{
    for (int k = 0; k < count; k += lanes)
        store(conj(load(a + k, count - k)) * load(b + k, count - k), out + k);
}

void add_weighted_powers(const cfloat* values, size_t stride, const float* weights, size_t levels,
                         float* sums)
{
    for (size_t i = 0; i < stride; i += lanes) {
        const Real power = norm(load(values + i));
        for (size_t level = 0; level <= levels; ++level) {
            float* sum = sums + level * stride + i;
            store(hn::MulAdd(power, splat(level < levels ? weights[level] : 1), load(sum)), sum);
        }
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(sum_conjugated);
HWY_EXPORT(multiply_conjugated);
HWY_EXPORT(add_weighted_powers);

namespace gr_ofdm
{

cfloat inner_product(const cfloat* a, const cfloat* b, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_conjugated)(a, b, count);
}

PlaceWeigher::PlaceWeigher(int carriers)
    : carriers_(carriers), backward_(carriers, Fft::backward), moved_(carriers),
      products_(round_up(carriers, max_lanes)), delays_(products_.size())
{
    for (int k = 0; k < carriers; ++k)
        turns_.push_back(cfloat(std::polar(1.0, 2 * M_PI * k / carriers)));
}

size_t PlaceWeigher::operator()(const cfloat* response, const std::vector<cfloat>& modes,
                                const std::vector<float>& weights, int first_place, int places,
                                float scale)
{
    const size_t count = modes.size() / carriers_, levels = weights.size() / count;
    const size_t stride = round_up(places, max_lanes);
    const int step = wrap(first_place, carriers_);
    const float gain = std::sqrt(scale);
    for (int k = 0, at = 0; k < carriers_;
         ++k, at += step - (at + step < carriers_ ? 0 : carriers_))
        moved_[k] = gain * response[k] * turns_[at];
    sums_.assign((levels + 1) * stride, 0);
    for (size_t mode = 0; mode < count; ++mode) {
        HWY_DYNAMIC_DISPATCH(multiply_conjugated)(&modes[mode * carriers_], moved_.data(),
                                                  carriers_, products_.data());
        backward_(products_.data(), delays_.data());
        HWY_DYNAMIC_DISPATCH(add_weighted_powers)(delays_.data(), stride, &weights[mode * levels],
                                                  levels, sums_.data());
    }
    return stride;
}

} // namespace gr_ofdm
} // namespace gr::dispersive
#endif
