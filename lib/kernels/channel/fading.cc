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
    constexpr int width = HWY_TARGET == HWY_AVX2 ? 2 : 4;
    for (int i = 0; i < 2 * Curve::batch; i += width * lanes) {
        Real sums[powers * width];
        DISPERSIVE_UNROLL
        for (int s = 0; s < powers * width; ++s)
            sums[s] = zero();
        for (int k = 0; k < reach; ++k) {
            DISPERSIVE_UNROLL
            for (int s = 0; s < powers * width; ++s)
                sums[s] = hn::MulAdd(splat(interpolator[s / width * reach + k]),
                                     load(as_floats(knots + k) + i + s % width * lanes), sums[s]);
        }
        DISPERSIVE_UNROLL
        for (int s = 0; s < powers * width; ++s)
            store(sums[s], as_floats(cursor.polynomials[s / width]) + i + s % width * lanes);
    }
}

// The samples from `first` on that lie between the same two knots.
struct Segment {
    int knot, first, count;
    Real start, slope, age;

    HWY_INLINE Real time(int i) const { return hn::MulAdd(age + splat(float(i)), slope, start); }
};

HWY_INLINE bool has_segment(const Curve::Cursor& cursor, ChunkPart span, int n)
{
    return n < span.count && cursor.position >> Curve::fraction_bits < Curve::batch;
}

HWY_INLINE Segment take_segment(Curve::Cursor& cursor, ChunkPart span, int n)
{
    constexpr uint64_t one = uint64_t(1) << Curve::fraction_bits;
    const uint64_t step = cursor.step, knot = cursor.position / one;
    const uint64_t fraction = cursor.position % one;
    // Time counts from the knot or the chunk's start, whichever came later.
    uint64_t age = n ? 0 : span.offset;
    if (age * step > fraction)
        age = fraction / step;
    int count = span.count - n;
    if (fraction + count * step > one)
        count = int((one - fraction + step - 1) / step);
    cursor.position += count * step;
    return {int(knot),
            n,
            count,
            splat(float(int64_t(fraction - age * step)) / one - 0.5f),
            splat(float(int64_t(step)) / one),
            hn::Iota(floats, 0) + splat(float(int(age)))};
}

// Fills gains from index n until the span or the batch of polynomials ends, and returns that index.
int evaluate_polynomials(Curve::Cursor& cursor, ChunkPart span, int n, Planes& gains)
{
    constexpr int powers = Curve::powers;
    while (has_segment(cursor, span, n)) {
        const Segment segment = take_segment(cursor, span, n);
        Complex terms[powers];
        DISPERSIVE_UNROLL
        for (int d = 0; d < powers; ++d)
            terms[d] = splat(cursor.polynomials[d][segment.knot]);
        for (int i = 0; i < segment.count; i += lanes) {
            const Real t = segment.time(i);
            Complex value = terms[powers - 1];
            DISPERSIVE_UNROLL
            for (int d = powers - 2; d >= 0; --d)
                value = add_product(terms[d], value, t);
            store(value, gains, n + i);
        }
        n += segment.count;
    }
    return n;
}

// `width` vectors from sample i of the segment. The gains and the sums stay in registers.
template <int width>
HWY_INLINE void add_vectors(const std::vector<Curve::Product>& products, const Segment& segment,
                            int i, Planes& sum)
{
    const int at = segment.first + i;
    Real t[width];
    Complex total[width];
    DISPERSIVE_UNROLL
    for (int v = 0; v < width; ++v) {
        t[v] = segment.time(i + v * lanes);
        total[v] = complex_zero();
    }
    for (const Curve::Product& product : products) {
        const auto& polynomials = product.curve->cursor().polynomials;
        Complex gain[width];
        DISPERSIVE_UNROLL
        for (int d = Curve::powers - 1; d >= 0; --d) {
            const Complex term = splat(polynomials[d][segment.knot]);
            DISPERSIVE_UNROLL
            for (int v = 0; v < width; ++v)
                gain[v] = d == Curve::powers - 1 ? term : add_product(term, gain[v], t[v]);
        }
        const Samples samples = product.samples;
        DISPERSIVE_UNROLL
        for (int v = 0; v < width; ++v)
            total[v] = add_product(total[v], gain[v], load(samples, at + v * lanes));
    }
    DISPERSIVE_UNROLL
    for (int v = 0; v < width; ++v)
        store(total[v], sum, at + v * lanes);
}

// As evaluate_polynomials(), with `cursor` standing for those of all the products.
int sum_products(const std::vector<Curve::Product>& products, Curve::Cursor& cursor, ChunkPart span,
                 int n, Planes& sum)
{
    constexpr int width = HWY_TARGET == HWY_AVX2 ? 2 : 4;
    while (has_segment(cursor, span, n)) {
        const Segment segment = take_segment(cursor, span, n);
        int i = 0;
        for (; i + (width - 1) * lanes < segment.count; i += width * lanes)
            add_vectors<width>(products, segment, i, sum);
        if (width > 3 && i + 2 * lanes < segment.count)
            add_vectors<3>(products, segment, i, sum);
        else if (i + lanes < segment.count)
            add_vectors<2>(products, segment, i, sum);
        else if (i < segment.count)
            add_vectors<1>(products, segment, i, sum);
        n += segment.count;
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
HWY_EXPORT(sum_products);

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

void Curve::render_sum(const std::vector<Product>& products, ChunkPart span, Planes& sum)
{
    const auto add = HWY_DYNAMIC_DISPATCH(sum_products);
    Cursor& first = products[0].curve->cursor_;
    for (int n = 0; (n = add(products, first, span, n, sum)) < span.count;) {
        first.position -= uint64_t(batch) << fraction_bits;
        for (const Product& product : products)
            product.curve->fit_batch();
    }
    for (const Product& product : products)
        product.curve->cursor_.position = first.position;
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
    const auto is_empty = [&](int first) {
        return std::all_of(spectrum + first, spectrum + first + max_lanes,
                           [](float deviation) { return deviation == 0; });
    };
    while (gap_first_ > 0 && is_empty(gap_first_ - max_lanes))
        gap_first_ -= max_lanes;
    while (gap_end_ < FadingTables::bins && is_empty(gap_end_))
        gap_end_ += max_lanes;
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
    for (const auto& [first, end] : {std::pair(0, gap_first_), std::pair(gap_end_, bins)}) {
        cfloat* draw = tables_.draw.data();
        for (const Sequence& sequence : sequences_) {
            draw_gaussian(sequence.key, bins * blocks_drawn_ + first, end - first, 1, draw);
            HWY_DYNAMIC_DISPATCH(add_scaled)(sequence.weight, draw, end - first, block + first);
        }
        weighted(spectrum_ + first, block + first, nullptr, end - first, block + first);
    }
    ++blocks_drawn_;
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
