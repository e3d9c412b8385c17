#include "kernels/burst/formats/wifi/delay_fit.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/formats/wifi/delay_fit.cc"
#include <hwy/foreach_target.h>

#include "kernels/burst/formats/wifi/modes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr int shift_vectors = wifi::DelayFit::shifts / lanes;

// turns (carriers, shifts) -> sums (shift_vectors, used_pairs) of PairSums
void sum_shifted_pairs(const cfloat* response, const cfloat* turns, float* sums)
{
    PairSums* to = reinterpret_cast<PairSums*>(sums);
    for (int v = 0; v < shift_vectors; ++v)
        for (int p = 1; p <= used_pairs; ++p) {
            const Complex turn = load(turns + (pairs + p) * wifi::DelayFit::shifts + v * lanes);
            *to++ = pair_sums(splat(response[pairs + p]) * turn,
                              splat(response[pairs - p]) * conj(turn));
        }
}

// fit (shifts) += sum_m weights[m] |c[m]|^2. The weights have zeros after the last mode.
void add_weighted_gains(const wifi::DelayModel& model, const float* weights, const float* sums,
                        float* fit)
{
    constexpr int together = 4;
    const PairSums* given = reinterpret_cast<const PairSums*>(sums);
    for (int v = 0; v < shift_vectors; ++v, given += used_pairs) {
        Real total = load(fit + v * lanes);
        for (int m = 0; m < model.count(); m += together) {
            Complex gains[together];
            std::fill_n(gains, together, complex_zero());
            const float* mode = &model.by_mode[m * carriers + 1];
            for (int p = 0; p < used_pairs; ++p) {
                DISPERSIVE_UNROLL
                for (int i = 0; i < together; ++i)
                    gains[i] = add_product(
                        add_product(gains[i], given[p].even, splat(mode[i * carriers + p])),
                        given[p].odd, splat(mode[i * carriers + pairs + p]));
            }
            DISPERSIVE_UNROLL
            for (int i = 0; i < together; ++i)
                total = hn::MulAdd(norm(gains[i]), splat(weights[m + i]), total);
        }
        store(total, fit + v * lanes);
    }
}

void shrink_to_modes(const wifi::DelayModel& model, float noise, cfloat* response)
{
    Complex values[parts], gains[parts];
    for (int v = 0; v < parts; ++v)
        values[v] = load(response + first_carrier(v));
    project(model, values, gains);
    for (int m = 0; m < model.count(); m += lanes) {
        const Real power = load(&model.powers[m], model.count() - m);
        gains[m / lanes] = gains[m / lanes] * (power / (power + splat(noise)));
    }
    expand(model, gains, values);
    store_carriers(values, response);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(sum_shifted_pairs);
HWY_EXPORT(add_weighted_gains);
HWY_EXPORT(shrink_to_modes);

namespace wifi
{
namespace
{

// (carriers, shifts)
const cfloat* turns()
{
    static const std::vector<cfloat> all = [] {
        std::vector<cfloat> values;
        for (int k = -pairs; k < pairs; ++k)
            for (int i = 0; i < DelayFit::shifts; ++i)
                values.emplace_back(
                    std::polar(1.0, 2 * M_PI * k * (DelayFit::first_shift + i) / carriers));
        return values;
    }();
    return all.data();
}

} // namespace

Symbol DelayFit::shifted(const Symbol& response, int shift)
{
    const cfloat* column = turns() + shift;
    Symbol values;
    for (int k = 0; k < carriers; ++k)
        values[k] = response[k] * column[k * shifts];
    return values;
}

void DelayFit::take(const Symbol& response, float noise)
{
    noise_ = noise;
    HWY_DYNAMIC_DISPATCH(sum_shifted_pairs)(response.data(), turns(), pair_sums_.data());
}

void DelayFit::add_evidence(const DelayModel& model, ByShift& sums) const
{
    std::array<float, DelayModel::most_modes> weights{};
    double volume = 1;
    for (int m = 0; m < model.count(); ++m) {
        weights[m] = model.powers[m] / (model.powers[m] + noise_) / noise_;
        volume *= 1 + model.powers[m] / noise_;
    }
    const float cost = float(std::log(volume));
    for (float& sum : sums)
        sum -= cost;
    HWY_DYNAMIC_DISPATCH(add_weighted_gains)(model, weights.data(), pair_sums_.data(), sums.data());
}

Symbol DelayFit::smoothed(Symbol response, float noise, const DelayModel& model)
{
    HWY_DYNAMIC_DISPATCH(shrink_to_modes)(model, noise, response.data());
    return response;
}

} // namespace wifi
} // namespace gr::dispersive
#endif
