// With B = 2 radius, column c of H covers rows c to c + B of a matrix with B more rows than
// columns. A forward pass builds and factorises A row by row; a backward pass solves, finds the
// band of A^-1 (Fang 2010, table 3.2) and applies H^H.
//
// In a cyclic band the first B and the last B rows are the same observations: the border. The
// passes then run on the interior alone, with its coupling A_ib to the border as B more
// right-hand sides. With Y = A_ii^-1 A_ib and the Schur complement S = A_bb - A_ib^H Y,
//   A^-1 = diag(A_ii^-1, 0) + [Y; -I] S^-1 [Y; -I]^H.
#include "kernels/detect/band/band_equalizer.h"

#include "kernels/core/prefetch.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/band/band_equalizer.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/band/band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// Where a tile's band lies in the input.
struct Tile {
    const cfloat* band;
    int symbols, columns;
};

// One group of symbols. Holds what needs no unrolling: the tiles, and the ends of a cyclic band.
class Group
{
public:
    Group(const BandEqualizer::Plan& plan, BandEqualizer::Workspace& space, const Equalization& job)
        : plan(plan), job(job), count(int(job.count)), carriers(plan.model.carriers),
          width(2 * plan.model.radius), rows(plan.columns + width), plane(plane_size(width))
    {
        band = vectors<Complex>(space.tile, size_t(width + 3) * plane) + width;
        mean = band + (width + 1) * plane;
        observed = mean + plane;
        variance = vectors<Real>(space.variance, plane) + width;
        gain = vectors<Real>(space.gain, tile_columns);
        factor = padded_rows(space.factor, width + 2);
        corner = vectors<Complex>(space.corner, (width + 1) * (width + 2));
        covariance = corner + (width + 1) * (width + 1);
        if (plan.cyclic) {
            coupling = padded_rows(space.border, width);
            std::fill(corner, covariance, complex_zero());
        }
        noise_covariance(plan.model, job.noise, count, covariance);
        // In a cyclic band this wide, an entry is reached from both sides.
        for (int d = carriers - width; plan.cyclic && d <= width; ++d)
            covariance[d] = covariance[d] * splat(0.5f);
    }

    int tile_size(int start) const { return std::min(tile_columns, plan.columns - start); }

    Tile tile(int start) const
    {
        return {job.band + plan.first + std::min(start, plan.columns), count, tile_size(start)};
    }

    Tile following_tile() const
    {
        const cfloat* following = job.band + job.count * (width + 1) * carriers;
        return {job.following ? following + plan.first : nullptr,
                int(std::min<size_t>(job.following, lanes)), tile_size(0)};
    }

    HWY_NOINLINE void load_band(int start)
    {
        for (int d = 0; d <= width; ++d)
            to_lanes(job.band + d * carriers + plan.first + start, size_t(width + 1) * carriers,
                     count, tile_size(start), band + d * plane);
    }

    // Returns the number of rows that the tile completes.
    HWY_NOINLINE int load_tile(int start)
    {
        const int size = tile_size(start), first = plan.first + start;
        const int completed = start + size < plan.columns ? size : size + width;
        for (int d = 0; d <= width + 1; ++d)
            pad(band + d * plane, start, size, complex_zero());
        pad(variance, start, size, zero());
        load_band(start);
        to_lanes(job.mean + first, carriers, count, size, mean);
        to_lanes(job.variance + first, carriers, count, size, variance);
        std::fill_n(observed + size, width, complex_zero());
        to_lanes_cyclic(job.observations, carriers, count, carriers, first - width / 2,
                        plan.cyclic ? size : completed, observed);
        return completed;
    }

    // The backward pass leaves `matched` where the observations were.
    HWY_NOINLINE void store_tile(int start)
    {
        const int size = tile_size(start), first = plan.first + start;
        from_lanes(observed, size, job.matched + first, carriers, count);
        from_lanes(gain, size, job.gain + first, carriers, count);
    }

    bool on_border(int row) const { return plan.cyclic && (row < width || row >= carriers); }

    // Moves what a row near either end shares with the border into `corner` or `coupling`.
    HWY_NOINLINE void split_off_border(int row)
    {
        Complex* column = factor + row * (width + 2);
        if (!on_border(row)) {
            for (int b = 0; b < width; ++b) {
                Complex& entry = coupling[row * width + b];
                if (row - b <= width)
                    entry = factor[b * (width + 2) + row - b];
                if (const int i = carriers + b - row; i <= width) {
                    entry = entry + conj(column[i]);
                    column[i] = complex_zero();
                }
            }
            return;
        }
        const int b = row % carriers;
        for (int i = 1; i <= width && row + i < rows; ++i)
            if (on_border(row + i)) {
                const int a = (row + i) % carriers;
                Complex& entry = corner_at(std::max(a, b), std::min(a, b));
                entry = entry + (a > b ? column[i] : conj(column[i]));
            }
        corner_at(b, b) = corner_at(b, b) + Complex{column[0].re, column[0].re};
        corner_at(width, b) = corner_at(width, b) + conj(column[width + 1]);
        // A zero pivot keeps this row out of the interior's elimination.
        column[0] = complex_zero();
    }

    // S = M D M^H in place, with 1 / D on the diagonal. The last row becomes (S^-1 residual)^H M.
    HWY_NOINLINE void factorise_corner()
    {
        const LowerSquare<> matrix{corner, width + 1};
        factorise(matrix, [&](int b) DISPERSIVE_BODY { return relative_load(matrix(b, b).im); });
    }

    HWY_NOINLINE void solve_border_row(int row)
    {
        std::fill_n(factor + row * (width + 2), width + 2, complex_zero());
        std::fill_n(coupling + row * width, width, complex_zero());
        coupling[row * width + row % carriers].re = splat(-1.0f);
    }

    const BandEqualizer::Plan& plan;
    const Equalization& job;
    const int count, carriers, width, rows, plane;
    // The tile: B + 1 planes of the band, and one each of the others. B columns pad either side.
    Complex *band, *mean, *observed;
    Real *variance, *gain;
    // B + 2 values a row: the diagonal, the B entries below it, and the right-hand side. They
    // hold A and y - H m, then {D, 1 / D}, L and D^-1 L^-1 (y - H m), then A^-1 and the solution.
    Complex* factor;
    Complex* coupling = nullptr; // B values a row: A_ib, then D^-1 L^-1 A_ib, then Y
    // (B + 1, B + 1), lower triangle: S, and below it the border's conjugated residual. The
    // diagonal's imaginary parts keep that of A_bb.
    Complex* corner;
    Complex* covariance; // (B + 1) of the noise

private:
    Complex& corner_at(int a, int b) { return corner[a * (width + 1) + b]; }

    Complex* padded_rows(Buffer<float>& buffer, int size) const
    {
        Complex* first = vectors<Complex>(buffer, size_t(rows + 2 * width) * size) + width * size;
        std::fill_n(first - width * size, width * size, complex_zero());
        std::fill_n(first + rows * size, width * size, complex_zero());
        return first;
    }

    template <class Vector>
    HWY_INLINE void pad(Vector* columns, int start, int size, Vector nothing) const
    {
        for (int i = -width; i < 0; ++i)
            columns[i] = start ? columns[tile_columns + i] : nothing;
        std::fill_n(columns + size, width, nothing);
    }
};

// The work on one row, which is column `at` of the tile. The factorisation and the inverse are not
// those of linalg/ldl-inl.h: fused with their neighbours, they cross a long band twice, not six
// times.
template <int Fixed>
struct Passes {
    using Band = Width<Fixed>;

    static HWY_INLINE void build(const Group& group, Band B, int at, Complex* HWY_RESTRICT column)
    {
        const int plane = plane_size(B);
        Complex sum[Band::capacity], residual = group.observed[at];
        B.each(0, B, [&](int i) DISPERSIVE_BODY { sum[i] = group.covariance[i]; });
        B.each(0, B, [&](int q) DISPERSIVE_BODY {
            const Complex* h = group.band + q * plane + at - q;
            const Complex scaled = h[0] * group.variance[at - q];
            residual = sub_product(residual, h[0], group.mean[at - q]);
            sum[0].re = add_dot(sum[0].re, scaled, h[0]);
            B.each(1, B - q, [&](int i) DISPERSIVE_BODY {
                sum[i] = add_conj_product(sum[i], scaled, h[i * plane]);
            });
        });
        column[0].re = sum[0].re;
        B.each(1, B, [&](int i) DISPERSIVE_BODY { column[i] = sum[i]; });
        column[B + 1] = residual;
    }

    static HWY_INLINE void eliminate(Band B, Complex* column)
    {
        Complex sum[Band::capacity], solved = column[B + 1];
        Real removed = zero();
        B.each(1, B, [&](int i) DISPERSIVE_BODY { sum[i] = column[i]; });
        // The row just above comes last, since its result is the last to be ready.
        B.each(1, B, [&](int step) DISPERSIVE_BODY {
            const int q = B + 1 - step;
            const Complex* above = column - q * (B + 2);
            const Complex scaled = above[q] * above[0].re;
            removed = add_dot(removed, scaled, above[q]);
            solved = sub_product(solved, scaled, above[B + 1]);
            B.each(1, B - q, [&](int i) DISPERSIVE_BODY {
                sum[i] = sub_conj_product(sum[i], scaled, above[q + i]);
            });
        });
        const Real pivot = guarded_pivot(column[0].re - removed, relative_load(column[0].re));
        const Real inverse = splat(1.0f) / pivot;
        column[0] = {pivot, inverse};
        B.each(1, B, [&](int i) DISPERSIVE_BODY { column[i] = sum[i] * inverse; });
        column[B + 1] = solved * inverse;
    }

    static HWY_INLINE void eliminate_coupling(Band B, const Complex* column, Complex* coupling,
                                              Complex* HWY_RESTRICT corner)
    {
        Complex sum[Band::capacity];
        B.each(0, B - 1, [&](int b) DISPERSIVE_BODY { sum[b] = coupling[b]; });
        for (int q = B; q > 0; --q) {
            const Complex* above = column - q * (B + 2);
            const Complex scaled = above[q] * above[0].re;
            B.each(0, B - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = sub_product(sum[b], scaled, coupling[b - q * B]);
            });
        }
        B.each(0, B - 1, [&](int a) DISPERSIVE_BODY {
            const Complex scaled = coupling[a] = sum[a] * column[0].im;
            Complex *row = corner + a * (B + 1), &residual = corner[B * (B + 1) + a];
            B.each(0, a - 1, [&](int b) DISPERSIVE_BODY {
                row[b] = sub_conj_product(row[b], scaled, sum[b]);
            });
            row[a].re -= add_dot(zero(), scaled, sum[a]);
            residual = sub_conj_product(residual, column[B + 1], sum[a]);
        });
    }

    static HWY_INLINE void solve_coupling(Band B, const Complex* column, Complex* coupling)
    {
        Complex sum[Band::capacity];
        B.each(0, B - 1, [&](int b) DISPERSIVE_BODY { sum[b] = coupling[b]; });
        for (int k = B; k > 0; --k)
            B.each(0, B - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = sub_conj_product(sum[b], column[k], coupling[k * B + b]);
            });
        B.each(0, B - 1, [&](int b) DISPERSIVE_BODY { coupling[b] = sum[b]; });
    }

    static HWY_INLINE void invert(Band B, Complex* column)
    {
        Complex sum[Band::capacity], solved = column[B + 1];
        B.each(1, B, [&](int step) DISPERSIVE_BODY {
            const int k = B + 1 - step;
            const Complex *below = column + k * (B + 2), lower = column[k];
            solved = sub_conj_product(solved, lower, below[B + 1]);
            sum[k] = lower * hn::Neg(below[0].re);
            B.each(k + 1, B, [&](int i) DISPERSIVE_BODY {
                sum[i] = sub_product(sum[i], below[i - k], lower);
                sum[k] = sub_conj_product(sum[k], below[i - k], column[i]);
            });
        });
        Real removed = zero();
        B.each(1, B, [&](int i) DISPERSIVE_BODY {
            removed = add_dot(removed, column[i], sum[i]);
            column[i] = sum[i];
        });
        column[0].re = column[0].im - removed;
        column[B + 1] = solved;
    }

    static HWY_INLINE void match(const Group& group, Band B, int at, const Complex* column)
    {
        const int plane = plane_size(B);
        const Complex* h = group.band + at;
        Complex matched = complex_zero();
        Real half_gain = zero();
        B.each(0, B, [&](int b) DISPERSIVE_BODY {
            const Complex* inverse = column + b * (B + 2);
            Complex sum = h[b * plane] * (inverse[0].re * splat(0.5f));
            B.each(b + 1, B, [&](int a) DISPERSIVE_BODY {
                sum = add_conj_product(sum, inverse[a - b], h[a * plane]);
            });
            half_gain = add_dot(half_gain, h[b * plane], sum);
            matched = add_conj_product(matched, h[b * plane], inverse[B + 1]);
        });
        group.observed[at] = matched;
        group.gain[at] = half_gain + half_gain;
    }

    static HWY_INLINE void match_border(const Group& group, Band B, int at, const Complex* coupling)
    {
        Complex sum[Band::capacity], matched = group.observed[at];
        Real gain = group.gain[at];
        B.each(0, B - 1, [&](int b) DISPERSIVE_BODY { sum[b] = complex_zero(); });
        for (int i = B; i >= 0; --i) {
            const Complex h = group.band[i * plane_size(B) + at];
            B.each(0, B - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = add_conj_product(sum[b], coupling[i * B + b], h);
            });
        }
        B.each(0, B - 1, [&](int a) DISPERSIVE_BODY {
            const Complex* row = group.corner + a * (B + 1);
            B.each(0, a - 1,
                   [&](int b) DISPERSIVE_BODY { sum[a] = sub_product(sum[a], row[b], sum[b]); });
            gain = hn::MulAdd(norm(sum[a]), row[a].re, gain);
            matched = matched - conj(sum[a] * group.corner[B * (B + 1) + a]);
        });
        group.observed[at] = matched;
        group.gain[at] = gain;
    }

    // Over the rows of one tile, asks for the whole band of the next, a contiguous run at a time:
    // with N a power of two, one column of all diagonals would crowd a single set of the cache.
    static HWY_INLINE void prefetch_band(const Group& group, Band B, int at, Tile next)
    {
        constexpr int steps = tile_columns / lanes, run = 32;
        constexpr int runs = tile_columns / run;
        const int lane = at / steps, share = ((B + 1) * runs + steps - 1) / steps;
        if (lane >= next.symbols)
            return;
        const cfloat* symbol = next.band + size_t(lane) * (B + 1) * group.carriers;
        for (int i = at % steps * share, end = i + share; i < end && i / runs <= B; ++i)
            if (const int column = i % runs * run; column < next.columns)
                prefetch(symbol + i / runs * group.carriers + column, run);
    }

    // The same for the observations, means and variances from `start` on.
    static HWY_INLINE void prefetch_cells(const Group& group, int at, int start)
    {
        const int lane = at / (tile_columns / lanes), column = start + at * lanes % tile_columns;
        if (lane >= group.count || column >= group.plan.columns)
            return;
        const size_t cell = size_t(lane) * group.carriers + group.plan.first + column;
        prefetch(group.job.observations + cell, lanes);
        prefetch(group.job.mean + cell, lanes);
        prefetch(group.job.variance + cell, lanes);
    }

    static HWY_INLINE void prefetch_row(const Group& group, Band B, int row)
    {
        if (group.plan.columns <= tile_columns || row < 0 || row >= group.rows)
            return;
        prefetch(group.factor + row * (B + 2), B + 2);
        if (group.plan.cyclic)
            prefetch(group.coupling + row * B, B);
    }

    static HWY_NOINLINE void forward(Group& group, int start)
    {
        const Band B{group.width};
        const int rows = group.load_tile(start);
        const Tile next = group.tile(start + tile_columns);
        for (int at = 0, row = start; at < rows; ++at, ++row) {
            Complex* column = group.factor + row * (B + 2);
            // The rows that remain repeat the first ones, whose noise is already counted.
            if (group.plan.cyclic && row == group.carriers)
                std::fill_n(group.covariance, B + 1, complex_zero());
            prefetch_band(group, B, at, next);
            prefetch_cells(group, at, start + tile_columns);
            prefetch_row(group, B, row + prefetch_rows);
            build(group, B, at, column);
            if (group.plan.cyclic) {
                std::fill_n(group.coupling + row * B, int(B), complex_zero());
                if (row < 2 * B || row >= group.carriers - B)
                    group.split_off_border(row);
                if (group.on_border(row))
                    continue;
            }
            eliminate(B, column);
            if (group.plan.cyclic)
                eliminate_coupling(B, column, group.coupling + row * B, group.corner);
        }
    }

    static HWY_NOINLINE void backward(Group& group, int start)
    {
        const Band B{group.width};
        const int size = group.tile_size(start);
        const bool last = start + size == group.plan.columns;
        const Tile next = start ? group.tile(start - tile_columns) : group.following_tile();
        if (!last)
            group.load_band(start);
        for (int at = (last ? size + B : size) - 1, row = start + at; at >= 0; --at, --row) {
            Complex* column = group.factor + row * (B + 2);
            prefetch_band(group, B, at, next);
            prefetch_row(group, B, row - prefetch_rows);
            if (group.on_border(row)) {
                group.solve_border_row(row);
            } else {
                if (group.plan.cyclic)
                    solve_coupling(B, column, group.coupling + row * B);
                invert(B, column);
            }
            if (at >= size)
                continue;
            match(group, B, at, column);
            if (group.plan.cyclic)
                match_border(group, B, at, group.coupling + row * B);
        }
        group.store_tile(start);
    }

    static void run(Group& group)
    {
        int start = 0;
        for (; start < group.plan.columns; start += tile_columns)
            forward(group, start);
        if (group.plan.cyclic)
            group.factorise_corner();
        while ((start -= tile_columns) >= 0)
            backward(group, start);
    }
};

} // namespace

void equalize_band(const BandEqualizer::Plan& plan, BandEqualizer::Workspace& workspace,
                   const Equalization& job)
{
    constexpr void (*by_radius[])(Group&) = {Passes<0>::run, Passes<2>::run,
                                             Passes<4>::run, Passes<6>::run,
                                             Passes<8>::run, Passes<any_width>::run};
    const int radius = plan.model.radius;
    for (size_t first = 0; first < job.count; first += lanes) {
        const size_t at = first * plan.model.carriers;
        const size_t count = std::min<size_t>(lanes, job.count - first);
        const Equalization part{count,
                                job.observations + at,
                                job.band + at * (2 * radius + 1),
                                job.noise + first,
                                job.mean + at,
                                job.variance + at,
                                job.matched + at,
                                job.gain + at,
                                job.following + job.count - first - count};
        Group group(plan, workspace, part);
        by_radius[std::min<size_t>(radius, std::size(by_radius) - 1)](group);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(equalize_band);

BandEqualizer::BandEqualizer(const BandModel& model, int first, int active)
    : plan_{checked(model), false, first, active}
{
    require(first >= 0 && active > 0 && first + active <= model.carriers,
            "the active carriers must lie among the carriers");
    // The signal spreads over 2 radius more rows, and the noise of those over 2 radius more.
    if (model.carriers - active < 4 * model.radius)
        plan_ = {model, true, 0, model.carriers};
}

void BandEqualizer::equalize(const Equalization& job)
{
    HWY_DYNAMIC_DISPATCH(equalize_band)(plan_, workspace_, job);
}

} // namespace gr::dispersive
#endif
