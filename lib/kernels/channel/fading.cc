#include "kernels/channel/fading.h"

#include "kernels/channel/gaussian.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/fading.cc"
#include <hwy/foreach_target.h>

#include "kernels/channel/chunk-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void apply_phasor(cfloat start, const Planes* turns, ChunkPart span, bool adds, Planes& values)
{
    const Complex first = splat(start);
    for (int n = 0; n < span.count; n += lanes) {
        const int at = span.offset + n;
        const Complex phasor = turns ? first * load(*turns, at) : first;
        const Complex old = load(values, n);
        const Complex value = adds ? old + phasor : old * phasor;
        store(value, values, n);
    }
}

// out = weights values + (base, if given)
void weigh(const float* weights, const cfloat* values, const cfloat* base, int count, cfloat* out)
{
    for (int n = 0; n < count; n += lanes)
        store(add_product(base ? load(base + n) : complex_zero(), load(values + n),
                          load(weights + n)),
              out + n);
}

void add_scaled(cfloat weight, const cfloat* values, int count, cfloat* sums)
{
    for (int n = 0; n < count; n += lanes)
        store(add_product(load(sums + n), load(values + n), splat(weight)), sums + n);
}

void fit_polynomials(const float* interpolator, const cfloat* knots, Curve::Cursor& cursor)
{
    constexpr int powers = Curve::powers, reach = Curve::reach;
    for (int i = 0; i < 2 * Curve::batch; i += lanes) {
        Real sums[powers];
        std::fill_n(sums, powers, zero());
        for (int k = 0; k < reach; ++k) {
            const Real knot = load(as_floats(knots + k) + i);
            DISPERSIVE_UNROLL
            for (int d = 0; d < powers; ++d)
                sums[d] = hn::MulAdd(splat(interpolator[d * reach + k]), knot, sums[d]);
        }
        for (int d = 0; d < powers; ++d)
            store(sums[d], as_floats(cursor.polynomials[d]) + i);
    }
}

// Fills gains from index n until the span or the batch of polynomials ends, and returns that index.
int evaluate_polynomials(Curve::Cursor& cursor, ChunkPart span, int n, Planes& gains)
{
    constexpr int powers = Curve::powers;
    constexpr uint64_t one = uint64_t(1) << Curve::fraction_bits;
    const uint64_t step = cursor.step;
    const Real slope = splat(float(int64_t(step)) / one);
    while (n < span.count && cursor.position < Curve::batch * one) {
        const uint64_t knot = cursor.position / one, fraction = cursor.position % one;
        // Time counts from the knot or the chunk's start, whichever came later.
        uint64_t age = n ? 0 : span.offset;
        if (age * step > fraction)
            age = fraction / step;
        int count = span.count - n;
        if (fraction + count * step > one)
            count = int((one - fraction + step - 1) / step);

        Complex terms[powers];
        DISPERSIVE_UNROLL
        for (int d = 0; d < powers; ++d)
            terms[d] = splat(cursor.polynomials[d][knot]);
        const Real start = splat(float(int64_t(fraction - age * step)) / one - 0.5f);
        Real index = hn::Iota(floats, 0) + splat(float(int(age)));
        for (int i = n; i < n + count; i += lanes, index = index + splat(float(lanes))) {
            const Real t = hn::MulAdd(index, slope, start);
            Complex value = terms[powers - 1];
            DISPERSIVE_UNROLL
            for (int d = powers - 2; d >= 0; --d)
                value = add_product(terms[d], value, t);
            store(value, gains, i);
        }
        n += count;
        cursor.position += count * step;
    }
    return n;
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(apply_phasor);
HWY_EXPORT(weigh);
HWY_EXPORT(add_scaled);
HWY_EXPORT(fit_polynomials);
HWY_EXPORT(evaluate_polynomials);

namespace
{

std::complex<double> phasor_of(uint64_t phase)
{
    return std::polar(1.0, 2 * M_PI * 0x1p-64 * double(int64_t(phase)));
}

} // namespace

void Oscillator::set_frequency(double cycles_per_sample)
{
    const uint64_t step = uint64_t(std::llround(std::ldexp(cycles_per_sample, 62))) << 2;
    if (step == step_)
        return;
    step_ = step;
    turns_.resize(step ? 1 : 0);
    const std::complex<double> turn = phasor_of(step);
    std::complex<double> value = 1;
    for (int n = 0; step && n < chunk_samples; ++n, value *= turn) {
        turns_[0].re[n] = float(value.real());
        turns_[0].im[n] = float(value.imag());
    }
}

void Oscillator::apply(ChunkPart span, bool adds, Planes& values)
{
    if (adds ? start_ != 0.0f : !is_one()) {
        const uint64_t anchor = phase_ - span.offset * step_;
        const cfloat start = anchor ? start_ * cfloat(phasor_of(anchor)) : start_;
        HWY_DYNAMIC_DISPATCH(apply_phasor)(start, step_ ? &turns_[0] : nullptr, span, adds, values);
    }
    phase_ += span.count * step_;
}

Curve::Curve(const std::vector<float>& interpolator) : interpolator_(interpolator.data())
{
    require(interpolator.size() == powers * reach, "interpolator must be 6 by 16");
}

void Curve::set_speed(double knots_per_sample)
{
    cursor_.step = uint64_t(std::llround(std::ldexp(knots_per_sample, fraction_bits)));
}

void Curve::start_at(double position)
{
    cursor_.position = uint64_t(std::llround(std::ldexp(position, fraction_bits)));
    fit_batch();
}

void Curve::fit_batch()
{
    HWY_DYNAMIC_DISPATCH(fit_polynomials)(interpolator_, next_knots(), cursor_);
}

void Curve::render(ChunkPart span, Planes& gains)
{
    const auto evaluate = HWY_DYNAMIC_DISPATCH(evaluate_polynomials);
    for (int n = 0; (n = evaluate(cursor_, span, n, gains)) < span.count;) {
        cursor_.position -= uint64_t(batch) << fraction_bits;
        fit_batch();
    }
}

FadingTables::FadingTables(std::vector<float> crossfade, std::vector<float> interpolator)
    : crossfade(std::move(crossfade)), interpolator(std::move(interpolator)),
      inverse(bins, Fft::backward), block(bins), draw(bins)
{
    require(this->crossfade.size() == bins, "crossfade must hold 2048 weights");
}

Fading::Fading(FadingTables& tables, const float* spectrum, std::vector<Sequence> sequences)
    : Curve(tables.interpolator), tables_(tables), spectrum_(spectrum),
      sequences_(std::move(sequences)), knots_(batch + FadingTables::bins)
{
    reset();
}

void Fading::reset()
{
    blocks_drawn_ = 0;
    // Knot 0 starts the second block, where the first has reached its full weight.
    draw_block();
    draw_block();
    next_knot_ = batch;
    start_at(0);
}

void Fading::draw_block()
{
    constexpr int bins = FadingTables::bins, hop = FadingTables::hop;
    const auto weighted = HWY_DYNAMIC_DISPATCH(weigh);
    cfloat *block = tables_.block.data(), *current = &knots_[batch], *fading = current + hop;
    std::fill_n(block, bins, 0.0f);
    for (const Sequence& sequence : sequences_) {
        draw_gaussian(sequence.key, bins * blocks_drawn_, bins, 1, tables_.draw.data());
        HWY_DYNAMIC_DISPATCH(add_scaled)(sequence.weight, tables_.draw.data(), bins, block);
    }
    ++blocks_drawn_;
    weighted(spectrum_, block, nullptr, bins, block);
    tables_.inverse(block, block);
    std::copy_n(fading - batch, batch, knots_.begin());
    weighted(&tables_.crossfade[0], block, fading, hop, current);
    weighted(&tables_.crossfade[hop], block + hop, nullptr, hop, fading);
}

const cfloat* Fading::next_knots()
{
    if (next_knot_ == FadingTables::hop) {
        draw_block();
        next_knot_ = 0;
    }
    next_knot_ += batch;
    return &knots_[next_knot_ - batch];
}

} // namespace gr::dispersive
#endif
