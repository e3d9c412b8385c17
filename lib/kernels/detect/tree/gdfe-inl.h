// MMSE-GDFE preprocessing of a quasi-banded matrix in O(radius^2 N), one symbol a lane.
//
// With the noise scaled to 1 and u = s - mean, |y - H s|^2 = u^H G u - 2 Re(u^H b) + constant.
// Cells 0, 1, ... are integrated out in turn as Gaussians of their prior variance v. Given the
// cells after it, cell j then costs
//   g |u|^2 - 2 Re(conj(u) w) + k |w|^2,    w = b_j - sum_l G_jl u_l,    k = v / (g v + 1).
// For v = 1 that is |rho_j - (R s)_j|^2 - |s_j|^2 of Hwang and Schniter (2006), with R_jj^2 = 1 /
// k. Nothing is divided by v, so pilots and certain priors need no case of their own.
#if defined(DISPERSIVE_GDFE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_GDFE_INL_H
#undef DISPERSIVE_GDFE_INL_H
#else
#define DISPERSIVE_GDFE_INL_H
#endif

#include "kernels/core/prefetch.h"
#include "kernels/core/soft-inl.h"
#include "kernels/detect/tree/rotate-inl.h"
#include "kernels/linalg/ldl-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Up to this many cells, a group's factor stays in the cache.
constexpr int cached_cells = 256;
// The metric of a path that does not exist. A real step costs under 1e22: observations are bounded
// by 1e6 and columns by least_noise^-1/2, on at most 65 diagonals. Sums of a few still fit a float.
constexpr float no_path = 1e30f;
// Relative to the strongest column. Less noise would drown in the rounding of the factor.
constexpr float least_noise = 1e-5f;

HWY_INLINE Complex bounded(Complex value, float limit)
{
    const Complex finite = finite_or_zero(value);
    return {hn::Clamp(finite.re, splat(-limit), splat(limit)),
            hn::Clamp(finite.im, splat(-limit), splat(limit))};
}

// Turns the lane's strongest data column to the root. Returns 1 / the deviation of its noise.
static float order_columns(Tree& tree, int lane, const cfloat* band, const float* is_data,
                           float noise)
{
    const int cells = tree.shape.cells;
    float* energies = at_least(tree.energies, cells + lanes);
    Real strongest = zero(), strongest_data = zero();
    for (int k = 0; k < cells; k += lanes) {
        Real energy = zero();
        for (int d = 0; d <= tree.shape.width; ++d)
            energy += norm(load(band + size_t(d) * cells + k, cells - k));
        energy = finite_or_zero(energy);
        strongest = hn::Max(strongest, energy);
        energy *= load(is_data + k, cells - k);
        strongest_data = hn::Max(strongest_data, energy);
        store(energy, energies + k);
    }
    const Real peak = hn::MaxOfLanes(floats, strongest_data);
    int root = 0;
    while (root + lanes < cells && hn::AllFalse(floats, load(energies + root) == peak))
        root += lanes;
    root += int(hn::FindFirstTrue(floats, load(energies + root) == peak));
    tree.first[lane] = tree.settings.ordering ? (root + 1) % cells : 0;

    const float total = noise * tree.model.colour[0].real() + tree.model.leakage;
    const float floor = least_noise * hn::GetLane(hn::MaxOfLanes(floats, strongest)) + 1e-30f;
    return 1 / std::sqrt(total > floor ? total : floor);
}

// The prior of each cell: the costs of its positions, and its moments. On entry mean holds pilots.
static void weigh_positions(Tree& tree, bool has_prior)
{
    const Alphabet& alphabet = tree.alphabet;
    const int cells = tree.shape.cells, bits = tree.grid.constellation.bits;
    const Real* is_data = vectors<Real>(tree.is_data, cells);
    Real* prior = vectors<Real>(tree.prior, size_t(bits) * cells);
    Complex* mean = vectors<Complex>(tree.mean, cells);
    Real* variance = vectors<Real>(tree.variance, cells);
    Real* cost = vectors<Real>(tree.costs, size_t(cells) * alphabet.axes * alphabet.size);
    for (int j = 0; j < cells; ++j) {
        Real llr[max_bits];
        for (int bit = 0; bit < bits; ++bit)
            prior[bit * cells + j] = llr[bit] =
                has_prior ? limited(prior[bit * cells + j]) * is_data[j] : zero();
        variance[j] = is_data[j];
        // A small variance would leave a depth-first search no useful bound on what lies ahead.
        if (has_prior && !tree.settings.is_depth_first()) {
            const SoftSymbol soft = moments(tree.grid.constellation, llr);
            mean[j] = add_product(mean[j], soft.mean, is_data[j]);
            variance[j] = soft.variance * is_data[j];
        }
        const Real closed = (splat(1.0f) - is_data[j]) * splat(no_path);
        for (int axis = 0; axis < alphabet.axes; ++axis)
            for (int position = 0; position < alphabet.size; ++position) {
                Real sum = position ? closed : zero();
                for (int bit = 0; has_prior && bit < alphabet.bits; ++bit)
                    if (alphabet.labels[position] >> bit & 1)
                        sum += llr[axis * alphabet.bits + bit];
                *cost++ = sum;
            }
    }
}

// An odd stride keeps the diagonals out of each other's cache sets.
HWY_INLINE size_t band_stride(const Tree& tree) { return tree.shape.cells | 1; }

// Leaves y - H mean and the data columns of H, both over the noise's deviation. Observation j is
// the first that column j reaches.
static void load_symbols(Tree& tree, const Detection& job)
{
    const int cells = tree.shape.cells, width = tree.shape.width;
    const int bits = tree.grid.constellation.bits;
    const cfloat *observed[lanes], *channel[lanes], *pilots[lanes];
    const float *data[lanes], *priors[lanes];
    float scales[lanes];
    for (int r = 0; r < tree.count; ++r) {
        const size_t symbol = tree.symbols[r];
        observed[r] = job.observations + symbol * cells;
        channel[r] = job.channel + symbol * cells * (width + 1);
        pilots[r] = tree.grid.layout.pilot_row(job.rows[symbol]);
        data[r] = tree.grid.layout.data_row(job.rows[symbol]);
        priors[r] = job.prior ? job.prior + symbol * bits * cells : nullptr;
        scales[r] = order_columns(tree, r, channel[r], data[r], job.noise[symbol]);
    }
    std::fill(scales + tree.count, scales + lanes, scales[tree.count - 1]);

    const size_t stride = band_stride(tree);
    Complex* y = vectors<Complex>(tree.observations, cells);
    Complex* band = vectors<Complex>(tree.band, stride * (width + 1));
    Complex* mean = vectors<Complex>(tree.mean, cells);
    Real* is_data = vectors<Real>(tree.is_data, cells);
    Real* prior = vectors<Real>(tree.prior, size_t(bits) * cells);
    rotate_in(tree, observed, 0, width / 2, y);
    rotate_in(tree, pilots, 0, 0, mean);
    rotate_in(tree, data, 0, 0, is_data);
    for (int bit = 0; job.prior && bit < bits; ++bit)
        rotate_in(tree, priors, size_t(bit) * cells, 0, prior + bit * cells);
    weigh_positions(tree, job.prior);

    const Real scale = load(scales);
    for (int j = 0; j < cells; ++j)
        y[j] = bounded(y[j] * scale, 1e6f);
    for (int d = 0; d <= width; ++d) {
        Complex* diagonal = band + d * stride;
        rotate_in(tree, channel, size_t(d) * cells, 0, diagonal);
        for (int j = 0, row = d; j < cells; ++j, row = row + 1 < cells ? row + 1 : 0) {
            const Complex gain = finite_or_zero(diagonal[j] * scale);
            y[row] = sub_product(y[row], gain, mean[j]);
            diagonal[j] = gain * is_data[j];
        }
    }
}

HWY_INLINE void prefetch_factor(const FactorShape& shape, const Complex* factor, int row)
{
    if (shape.cells > cached_cells && row >= 0 && row < shape.cells)
        prefetch(factor + row * shape.stride(), shape.stride());
}

// Adds G's entry between column j and the one `lag` further round the circle. Where the band meets
// itself, both overlaps add.
HWY_INLINE void add_overlap(const FactorShape& shape, const Complex* band, size_t stride, int j,
                            int lag, Complex* HWY_RESTRICT factor)
{
    const int other = j + lag < shape.cells ? j + lag : j + lag - shape.cells;
    Complex sum = complex_zero();
    for (int d = lag; d <= shape.width; ++d)
        sum = add_conj_product(sum, band[d * stride + j], band[(d - lag) * stride + other]);
    const int low = std::min(j, other), high = std::max(j, other);
    const int slot = high < shape.border() ? lag - 1 : shape.width + high - shape.border();
    Complex& entry = factor[low * shape.stride() + slot];
    entry = entry + (other > j ? sum : conj(sum));
}

// Row j of G = H^H H, and of b = H^H y.
static void correlate(Tree& tree, int j, Complex* HWY_RESTRICT factor)
{
    const FactorShape shape = tree.shape;
    const int cells = shape.cells, width = shape.width;
    const size_t stride = band_stride(tree);
    const Complex* y = vectors<Complex>(tree.observations, cells);
    const Complex* band = vectors<Complex>(tree.band, stride * (width + 1));
    Complex* row = factor + j * shape.stride();
    prefetch_factor(shape, factor, j + prefetch_rows);
    for (int slot = 0; slot < 2 * width; ++slot)
        row[slot] = complex_zero();
    Complex matched = complex_zero();
    Real energy = zero();
    for (int d = 0; d <= width; ++d) {
        const Complex gain = band[d * stride + j];
        if (cells > cached_cells && j + width + prefetch_rows < cells)
            prefetch(&band[d * stride + j + width + prefetch_rows], 1);
        matched = add_conj_product(matched, gain, y[j + d < cells ? j + d : j + d - cells]);
        energy += norm(gain);
    }
    row[shape.matched()] = matched;
    row[shape.diagonal()].re = energy;
    for (int lag = 1; lag <= width; ++lag) {
        if (j + lag < cells)
            add_overlap(shape, band, stride, j, lag, factor);
        if (lag > j)
            add_overlap(shape, band, stride, j - lag + cells, lag, factor);
    }
}

// Takes conj(coupling) k times the slots [from, to) of a row from those at `target`.
HWY_INLINE void eliminate(Complex weight, const Complex* HWY_RESTRICT row, int from, int to,
                          Complex* HWY_RESTRICT target)
{
    for (int slot = from; slot < to; ++slot, ++target)
        *target = sub_conj_product(*target, weight, row[slot]);
}

// Integrates cell j out of the `width` rows after it, and out of the border's. This is L D L^H
// of G + 1 / v, but linalg/ldl-inl.h has neither the border nor loads that are infinite.
static void factorise(Tree& tree, int j, Complex* factor)
{
    const FactorShape shape = tree.shape;
    const int width = shape.width, diagonal = shape.diagonal();
    const Real variance = vectors<Real>(tree.variance, shape.cells)[j];
    Complex* row = factor + j * shape.stride();
    const Real energy = guarded_pivot(row[diagonal].re, zero()); // the load follows, as 1 / v
    const Real inverse = variance / hn::MulAdd(energy, variance, splat(1.0f));
    row[diagonal] = {energy, inverse};
    const int count = shape.band_count(j);
    for (int slot = 0; slot < count; ++slot) {
        Complex* target = row + (slot + 1) * shape.stride();
        const Complex weight = row[slot] * inverse;
        target[diagonal].re = hn::NegMulAdd(norm(row[slot]), inverse, target[diagonal].re);
        eliminate(weight, row, slot + 1, count, target);
        eliminate(weight, row, width, diagonal, target + width);
    }
    for (int slot = width + shape.border_start(j); slot < 2 * width; ++slot) {
        Complex* target = factor + (shape.border() + slot - width) * shape.stride();
        target[diagonal].re = hn::NegMulAdd(norm(row[slot]), inverse, target[diagonal].re);
        eliminate(row[slot] * inverse, row, slot + 1, diagonal, target + slot + 1);
    }
}

HWY_INLINE Complex* factor_of(Tree& tree)
{
    return vectors<Complex>(tree.factor, tree.shape.cells * tree.shape.stride());
}

static void preprocess(Tree& tree, const Detection& job)
{
    load_symbols(tree, job);
    const FactorShape shape = tree.shape;
    Complex* factor = factor_of(tree);
    for (int j = shape.border(); j < shape.cells; ++j)
        correlate(tree, j, factor);
    // Each row is made just before it is first needed, while its neighbours are in the cache.
    for (int j = -shape.width; j < shape.cells; ++j) {
        if (j + shape.width < shape.border())
            correlate(tree, j + shape.width, factor);
        if (j >= 0)
            factorise(tree, j, factor);
    }
}

// Equations (24) and (28): each cell's threshold follows the weakest column of R so far. Call for
// the cells from the last to the first; `weakest_complete` starts as no_path.
static Real adapt_threshold(Tree& tree, int j, Real& weakest_complete)
{
    const FactorShape shape = tree.shape;
    const Real variance = vectors<Real>(tree.variance, shape.cells)[j];
    Real* energies = vectors<Real>(tree.energies, shape.cells);
    const Complex* row = factor_of(tree) + j * shape.stride();
    const Complex diagonal = row[shape.diagonal()];
    energies[j] = diagonal.re + splat(1.0f) / hn::Max(variance, splat(1e-9f));
    Real weakest = hn::Min(weakest_complete, energies[j]);
    const auto grow = [&](int column, int slot) HWY_ATTR {
        energies[column] = hn::MulAdd(norm(row[slot]), diagonal.im, energies[column]);
        weakest = hn::Min(weakest, energies[column]);
    };
    for (int t = 0; t < shape.band_count(j); ++t)
        grow(j + 1 + t, t);
    for (int t = shape.border_start(j); t < shape.width; ++t)
        grow(shape.border() + t, shape.width + t);
    if (j + shape.width < shape.border())
        weakest_complete = hn::Min(weakest_complete, energies[j + shape.width]);

    const Real distance = hn::Sqrt(weakest) * splat(tree.alphabet.step * root_half);
    const Real argument = (distance - splat(4.0f)) / (distance + splat(4.0f));
    Real threshold = zero();
    for (const float coefficient : tree.settings.threshold_curve)
        threshold = hn::MulAdd(threshold, argument, splat(coefficient));
    return hn::Max(finite_or_zero(threshold), splat(1e-6f));
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
