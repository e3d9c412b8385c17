#include "kernels/detect/spread/beliefs.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/spread/beliefs.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/band/output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// Turns each label's log-likelihood into its posterior probability.
template <int most>
HWY_INLINE void normalise(int bits, const Real* prior, Real* metric)
{
    const int labels = 1 << bits;
    each_below<most>(prior ? bits : 0, [&](int j) DISPERSIVE_BODY {
        each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
            if (label >> j & 1)
                metric[label] = metric[label] - prior[j];
        });
    });
    Real best = metric[0], sum = zero();
    each_below<most>(labels,
                     [&](int label) DISPERSIVE_BODY { best = hn::Max(best, metric[label]); });
    each_below<most>(labels, [&](int label) DISPERSIVE_BODY {
        metric[label] = exp_negative(metric[label] - best);
        sum += metric[label];
    });
    const Real scale = splat(1.0f) / sum;
    each_below<most>(labels,
                     [&](int label) DISPERSIVE_BODY { metric[label] = metric[label] * scale; });
}

// The mean on one axis of a square constellation. Adds its variance.
template <int bits>
HWY_INLINE Real axis_mean(const float* levels, Real estimate, Real precision, const Real* prior,
                          Real& variance)
{
    constexpr int labels = 1 << bits;
    Real metric[labels];
    each_below<labels>(labels, [&](int label) DISPERSIVE_BODY {
        const Real offset = estimate - splat(levels[label]);
        metric[label] = hn::Neg(precision * offset * offset);
    });
    normalise<labels>(bits, prior, metric);
    return coordinate_mean<labels>(labels, metric, levels, 1, variance);
}

SoftSymbol posterior(const Constellation& constellation, Complex estimate, Real precision,
                     const Real* prior)
{
    const int bits = constellation.bits;
    if (bits <= 2) {
        Real llr[max_bits];
        demap(constellation, estimate * precision, precision, nullptr, llr);
        for (int j = 0; prior && j < bits; ++j)
            llr[j] += prior[j];
        return moments(constellation, llr);
    }
    SoftSymbol soft{complex_zero(), zero()};
    if (const std::vector<float>& levels = constellation.levels; !levels.empty()) {
        const auto on_axis = bits == 4 ? axis_mean<2> : axis_mean<3>;
        soft.mean.re = on_axis(levels.data(), estimate.re, precision, prior, soft.variance);
        soft.mean.im = on_axis(levels.data(), estimate.im, precision,
                               prior ? prior + bits / 2 : nullptr, soft.variance);
        return soft;
    }
    Real metric[max_labels];
    for (int label = 0; label < 1 << bits; ++label)
        metric[label] = hn::Neg(precision * norm(estimate - splat(constellation.points[label])));
    normalise<max_labels>(bits, prior, metric);
    const float* points = as_floats(constellation.points.data());
    soft.mean.re = coordinate_mean<max_labels>(1 << bits, metric, points, 2, soft.variance);
    soft.mean.im = coordinate_mean<max_labels>(1 << bits, metric, points + 1, 2, soft.variance);
    return soft;
}

} // namespace

Doubt believe_cells(const Grid& grid, const Detection& block, const cfloat* estimates,
                    float variance, cfloat* means)
{
    const int cells = grid.layout.cells, bits = grid.constellation.bits;
    const Real precision = splat(1 / variance);
    Real variances = zero(), distances = zero();
    for (size_t j = 0; j < block.count; ++j, estimates += cells, means += cells)
        for (int k = 0; k < cells; k += lanes) {
            const int left = cells - k, row = block.rows[j];
            Real prior[max_bits];
            for (int bit = 0; block.prior && bit < bits; ++bit)
                prior[bit] = limited(load(block.prior + (j * bits + bit) * cells + k, left));
            const Complex estimate = load(estimates + k, left);
            const SoftSymbol soft =
                posterior(grid.constellation, estimate, precision, block.prior ? prior : nullptr);
            const Real is_data = load(grid.layout.data_row(row) + k, left);
            store(add_product(load(grid.layout.pilot_row(row) + k, left), soft.mean, is_data),
                  means + k, left);
            variances = hn::MulAdd(soft.variance, is_data, variances);
            distances = hn::MulAdd(norm(estimate - soft.mean), is_data, distances);
        }
    return {sum_lanes(variances), sum_lanes(variances + distances)};
}

void write_symbols(const Grid& grid, const Detection& block, const cfloat* estimates,
                   float variance)
{
    const int cells = grid.layout.cells;
    const Real precision = splat(1 / variance);
    Detection symbol = block;
    for (size_t j = 0; j < block.count; ++j, estimates += cells) {
        const CellWriter write(grid, symbol);
        for (int k = 0; k < cells; k += lanes) {
            const Complex estimate = load(estimates + k, cells - k);
            write(k, cells - k, estimate * precision, precision, estimate);
        }
        ++symbol.rows;
        symbol.extrinsic += grid.llrs_per_symbol();
        symbol.prior = symbol.prior ? symbol.prior + grid.llrs_per_symbol() : nullptr;
        symbol.symbols = symbol.symbols ? symbol.symbols + cells : nullptr;
    }
}

void blend_values(float a, const float* x, float b, const float* y, int count, float* out)
{
    for (int i = 0; i < count; i += lanes)
        store(hn::MulAdd(splat(a), load(x + i, count - i), splat(b) * load(y + i, count - i)),
              out + i, count - i);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(believe_cells);
HWY_EXPORT(write_symbols);
HWY_EXPORT(blend_values);

Doubt believe(const Grid& grid, const Detection& block, const cfloat* estimates, float variance,
              cfloat* means)
{
    return HWY_DYNAMIC_DISPATCH(believe_cells)(grid, block, estimates, variance, means);
}

void write_block(const Grid& grid, const Detection& block, const cfloat* estimates, float variance)
{
    HWY_DYNAMIC_DISPATCH(write_symbols)(grid, block, estimates, variance);
}

void blend(float a, const cfloat* x, float b, const cfloat* y, int count, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(blend_values)(a, reinterpret_cast<const float*>(x), b,
                                       reinterpret_cast<const float*>(y), 2 * count,
                                       reinterpret_cast<float*>(out));
}

} // namespace gr::dispersive
#endif
