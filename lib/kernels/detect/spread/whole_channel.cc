#include "kernels/detect/spread/whole_channel.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/spread/whole_channel.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// sum = [sum +] scale a b, with `a` conjugated if asked.
void accumulate(SplitRows a, bool conjugate, float scale, const cfloat* b, int width, bool adds,
                cfloat* sum)
{
    const Real re = splat(scale), im = splat(conjugate ? -scale : scale);
    for (int n = 0; n < width; n += lanes) {
        const Complex before = adds ? load(sum + n, width - n) : complex_zero();
        const Complex factor{load(a.re + n) * re, load(a.im + n) * im};
        store(add_product(before, factor, load(b + n, width - n)), sum + n, width - n);
    }
}

// fit = weights (observations - fit), where null observations count as 0. Returns the weighted
// energy of the difference.
float weigh_difference(const float* weights, const cfloat* observations, int width, cfloat* fit)
{
    Real energy = zero();
    for (int k = 0; k < width; k += lanes) {
        const int left = width - k;
        const Complex seen = observations ? load(observations + k, left) : complex_zero();
        const Complex difference = seen - load(fit + k, left);
        const Real weight = load(weights + k, left);
        energy = hn::MulAdd(norm(difference), weight, energy);
        store(difference * weight, fit + k, left);
    }
    return sum_lanes(energy);
}

// Rows i < count of powers gain weights |responses[i]|^2, and row `count` their mean.
void add_powers(SplitRows responses, int count, const float* weights, int width, float* powers)
{
    for (int k = 0; k < width; k += lanes) {
        const int left = width - k;
        Real sum = zero();
        for (int i = 0; i < count; ++i) {
            const SplitRows row = responses.from(i, k);
            float* to = powers + i * width + k;
            const Real power = hn::MulAdd(norm(Complex{load(row.re), load(row.im)}),
                                          load(weights + k, left), load(to, left));
            store(power, to, left);
            sum += power;
        }
        store(sum * splat(1.0f / count), powers + count * width + k, left);
    }
}

WholeChannel::Shares mean_shares(const float* powers, int count, float variance)
{
    Real gain = zero(), unexplained = zero();
    for (int i = 0; i < count; i += lanes) {
        const Real power = load(powers + i, count - i);
        const Real share = hn::IfThenElseZero(
            hn::FirstN(floats, count - i), splat(1.0f) / (splat(1.0f) + power * splat(variance)));
        gain = hn::MulAdd(power, share, gain);
        unexplained += share;
    }
    return {sum_lanes(gain) / count, sum_lanes(unexplained) / count};
}

void invert_powers(const float* powers, int count, float variance, float* out)
{
    for (int k = 0; k < count; k += lanes)
        store(splat(1.0f) / (splat(1.0f) + load(powers + k, count - k) * splat(variance)), out + k,
              count - k);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(accumulate);
HWY_EXPORT(weigh_difference);
HWY_EXPORT(add_powers);
HWY_EXPORT(mean_shares);
HWY_EXPORT(invert_powers);

WholeChannel::Workspace::Workspace(Extrapolation given, const Span& span, int antennas)
    : model(std::move(given)), span(span), antennas(antennas), forward(span.carriers, Fft::forward),
      backward(span.carriers, Fft::backward), diagonals(model.mixing.columns, span.cells),
      responses(model.instants.rows, span.cells), padded(span.carriers), time(span.carriers),
      sum(span.carriers), spectrum(span.carriers)
{
    require(model.mixing.rows > 0 && model.mixing.columns % 2 &&
                model.functions.rows == model.mixing.rows &&
                model.functions.columns == span.carriers && model.instants.rows > 0 &&
                model.instants.columns == model.mixing.rows && model.floor > 0,
            "the extrapolation's tables must agree in size, and its floor be above 0");
}

WholeChannel::WholeChannel(Workspace& shared)
    : shared_(shared), coefficients_(shared.antennas * shared.model.mixing.rows, shared.span.cells),
      weights_(size_t(shared.antennas) * shared.span.carriers),
      powers_(size_t(shared.model.instants.rows + 1) * shared.span.cells)
{
}

void WholeChannel::assign(const cfloat* observations, const cfloat* band, const float* noise,
                          const float* carrier_noise)
{
    const Extrapolation& model = shared_.model;
    const auto [carriers, first, cells] = shared_.span;
    const int count = model.mixing.rows, diagonals = model.mixing.columns;
    observations_ = observations;
    is_white_ = !carrier_noise || std::all_of(carrier_noise, carrier_noise + weights_.size(),
                                              [](float variance) { return variance == 0; });
    std::fill(powers_.begin(), powers_.end(), 0.0f);
    for (int antenna = 0; antenna < shared_.antennas; ++antenna) {
        float* weights = &weights_[antenna * carriers];
        const float white = noise[antenna] + model.floor;
        std::fill_n(weights, carriers, 1 / white);
        for (int k = 0; !is_white_ && k < carriers; ++k)
            weights[k] = 1 / (white + carrier_noise[antenna * carriers + k]);
        for (int d = 0; d < diagonals; ++d, band += carriers)
            split(band + first, cells, shared_.diagonals.from(d));
        const SplitRows own = coefficients_.from(antenna * count);
        combine(model.mixing, count, diagonals, shared_.diagonals, cells, own);
        combine(model.instants, model.instants.rows, count, own, cells, shared_.responses);
        HWY_DYNAMIC_DISPATCH(add_powers)(shared_.responses, model.instants.rows, weights + first,
                                         cells, powers_.data());
    }
}

// Leaves in `sum` the samples whose DFT is H x.
void WholeChannel::to_time(int antenna, const cfloat* x)
{
    const auto [carriers, first, cells] = shared_.span;
    const int count = shared_.model.mixing.rows;
    for (int q = 0; q < count; ++q) {
        multiply(coefficients_.from(antenna * count + q), false, x, cells, &shared_.padded[first]);
        shared_.backward(shared_.padded.data(), shared_.time.data());
        HWY_DYNAMIC_DISPATCH(accumulate)(shared_.model.functions.from(q), false, 1.0f / carriers,
                                         shared_.time.data(), carriers, q > 0, shared_.sum.data());
    }
}

// The adjoint of to_time(). The first antenna sets `out`, and the others add to it.
void WholeChannel::from_time(int antenna, cfloat* out, float gain)
{
    const auto [carriers, first, cells] = shared_.span;
    const int count = shared_.model.mixing.rows;
    for (int q = 0; q < count; ++q) {
        multiply(shared_.model.functions.from(q), true, shared_.sum.data(), carriers,
                 shared_.time.data());
        shared_.forward(shared_.time.data(), shared_.spectrum.data());
        HWY_DYNAMIC_DISPATCH(accumulate)(coefficients_.from(antenna * count + q), true,
                                         gain / carriers, &shared_.spectrum[first], cells,
                                         antenna > 0 || q > 0, out);
    }
}

float WholeChannel::misfit(const cfloat* x, cfloat* matched)
{
    const auto [carriers, first, cells] = shared_.span;
    const auto weigh = HWY_DYNAMIC_DISPATCH(weigh_difference);
    cfloat* fit = shared_.spectrum.data();
    float energy = 0;
    for (int antenna = 0; antenna < shared_.antennas; ++antenna) {
        const float* weights = &weights_[antenna * carriers];
        const cfloat* y = observations_ + antenna * carriers;
        to_time(antenna, x);
        shared_.forward(shared_.sum.data(), fit);
        energy += weigh(weights + first, y + first, cells, fit + first);
        if (!matched)
            continue;
        const int end = first + cells;
        weigh(weights, y, first, fit);
        weigh(weights + end, y + end, carriers - end, fit + end);
        shared_.backward(fit, shared_.sum.data());
        from_time(antenna, matched, 1);
    }
    return energy;
}

void WholeChannel::gram(const cfloat* x, cfloat* out)
{
    const int carriers = shared_.span.carriers;
    for (int antenna = 0; antenna < shared_.antennas; ++antenna) {
        const float* weights = &weights_[antenna * carriers];
        to_time(antenna, x);
        if (!is_white_) {
            cfloat* fit = shared_.spectrum.data();
            shared_.forward(shared_.sum.data(), fit);
            HWY_DYNAMIC_DISPATCH(weigh_difference)(weights, nullptr, carriers, fit);
            shared_.backward(fit, shared_.sum.data());
        }
        // Even weights need no transforms, whose gain is N.
        from_time(antenna, out, is_white_ ? weights[0] * carriers : -1);
    }
}

WholeChannel::Shares WholeChannel::shares(float variance) const
{
    return HWY_DYNAMIC_DISPATCH(mean_shares)(powers_.data(),
                                             int(powers_.size()) - shared_.span.cells, variance);
}

void WholeChannel::precondition(float variance, float* out) const
{
    const int cells = shared_.span.cells;
    HWY_DYNAMIC_DISPATCH(invert_powers)(&powers_[powers_.size() - cells], cells, variance, out);
}

} // namespace gr::dispersive
#endif
