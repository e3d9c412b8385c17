// With B = 2 radius, column c of H covers rows c to c + B of a matrix with B more rows than
// columns. A forward pass builds and factorises A row by row; a backward pass solves, finds the
// band of A^-1 (Fang 2010, table 3.2) and applies H^H.
//
// In a cyclic band the first B and the last B rows are the same observations: the border. The
// passes then run on the interior alone, with its coupling A_ib to the border as B more
// right-hand sides. With Y = A_ii^-1 A_ib and the Schur complement S = A_bb - A_ib^H Y,
//   A^-1 = diag(A_ii^-1, 0) + [Y; -I] S^-1 [Y; -I]^H.
//
// With M antennas, each carrier's observations take M adjacent rows. A is then a band again, which
// reaches W = M (B + 1) - 1 rows below its diagonal and has a border of K = M B rows. With one
// antenna W = K = B.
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
          antennas(plan.antennas), width(2 * plan.model.radius), border(antennas * width),
          reach(border + antennas - 1), period(antennas * carriers),
          rows(antennas * plan.columns + border), plane(plane_size(width))
    {
        band = vectors<Complex>(space.tile, size_t(reach + 2 + antennas) * plane) + width;
        mean = band + (reach + 1) * plane;
        observed = mean + plane;
        variance = vectors<Real>(space.variance, plane) + width;
        gain = vectors<Real>(space.gain, tile_columns);
        if (job.carrier_noise)
            carrier_noise = vectors<Real>(space.carrier_noise, antennas * plane);
        factor = padded_rows(space.factor, reach + 2);
        const int corner_size = (border + 1) * (border + 1);
        corner = vectors<Complex>(space.corner, corner_size + antennas * (width + 1));
        covariance = corner + corner_size;
        if (plan.cyclic) {
            coupling = padded_rows(space.border, border);
            std::fill(corner, covariance, complex_zero());
        }
        for (int antenna = 0; antenna < antennas; ++antenna)
            load_noise(antenna);
    }

    int tile_size(int start) const { return std::min(tile_columns, plan.columns - start); }

    Tile tile(int start) const
    {
        return {job.band + plan.first + std::min(start, plan.columns), count, tile_size(start)};
    }

    Tile following_tile() const
    {
        const cfloat* following = job.band + job.count * (reach + 1) * carriers;
        return {job.following ? following + plan.first : nullptr,
                int(std::min<size_t>(job.following, lanes)), tile_size(0)};
    }

    HWY_NOINLINE void load_band(int start)
    {
        const cfloat* diagonal = job.band + plan.first + start;
        for (int antenna = 0; antenna < antennas; ++antenna)
            for (int d = 0; d <= width; ++d, diagonal += carriers)
                to_lanes(diagonal, size_t(reach + 1) * carriers, count, tile_size(start),
                         band + (d * antennas + antenna) * plane);
    }

    // Returns the number of carriers whose rows the tile completes.
    HWY_NOINLINE int load_tile(int start)
    {
        const int size = tile_size(start), first = plan.first + start;
        const int completed = start + size < plan.columns ? size : size + width;
        for (int i = 0; i <= reach + 1; ++i)
            pad(band + i * plane, start, size, complex_zero());
        pad(variance, start, size, zero());
        load_band(start);
        to_lanes(job.mean + first, carriers, count, size, mean);
        to_lanes(job.variance + first, carriers, count, size, variance);
        const auto load_rows = [&](const auto* from, auto* to, auto nothing) HWY_ATTR {
            for (int antenna = 0; antenna < antennas; ++antenna, from += carriers, to += plane) {
                std::fill_n(to + size, width, nothing);
                to_lanes_cyclic(from, period, count, carriers, first - width / 2,
                                plan.cyclic ? size : completed, to);
            }
        };
        load_rows(job.observations, observed, complex_zero());
        if (carrier_noise)
            load_rows(job.carrier_noise, carrier_noise, zero());
        return completed;
    }

    // The backward pass leaves `matched` where the observations were.
    HWY_NOINLINE void store_tile(int start)
    {
        const int size = tile_size(start), first = plan.first + start;
        from_lanes(observed, size, job.matched + first, carriers, count);
        from_lanes(gain, size, job.gain + first, carriers, count);
    }

    bool on_border(int row) const { return plan.cyclic && (row < border || row >= period); }

    // Moves what a row near either end shares with the border into `corner` or `coupling`.
    HWY_NOINLINE void split_off_border(int row)
    {
        Complex* column = factor + row * (reach + 2);
        if (!on_border(row)) {
            for (int b = 0; b < border; ++b) {
                Complex& entry = coupling[row * border + b];
                if (row - b <= reach)
                    entry = factor[b * (reach + 2) + row - b];
                if (const int i = period + b - row; i <= reach) {
                    entry = entry + conj(column[i]);
                    column[i] = complex_zero();
                }
            }
            return;
        }
        const int b = row % period;
        for (int i = 1; i <= reach && row + i < rows; ++i)
            if (on_border(row + i)) {
                const int a = (row + i) % period;
                Complex& entry = corner_at(std::max(a, b), std::min(a, b));
                entry = entry + (a > b ? column[i] : conj(column[i]));
            }
        corner_at(b, b) = corner_at(b, b) + Complex{column[0].re, column[0].re};
        corner_at(border, b) = corner_at(border, b) + conj(column[reach + 1]);
        // A zero pivot keeps this row out of the interior's elimination.
        column[0] = complex_zero();
    }

    // Several antennas leave directions that hold noise alone. Without noise the inverse is as
    // large there as 1 / load, and its rounding must stay well below a cell's gain. So rows with an
    // SNR above about 30 dB get a larger load. The others do not: under the ends of a window, where
    // signal and noise are both weak, the load is what limits the SINR.
    HWY_INLINE Real load_of(int M, int antenna, Real diagonal) const
    {
        if (M == 1)
            return relative_load(diagonal);
        const Real quiet = diagonal / hn::MulAdd(noise_power[antenna], splat(1e3f), diagonal);
        return diagonal * hn::MulAdd(quiet, splat(2e-5f), splat(relative_loading));
    }

    // S = M D M^H in place, with 1 / D on the diagonal. The last row becomes (S^-1 residual)^H M.
    HWY_NOINLINE void factorise_corner()
    {
        const LowerSquare<> matrix{corner, border + 1};
        factorise(matrix, [&](int b) DISPERSIVE_BODY {
            return load_of(antennas, b % antennas, matrix(b, b).im);
        });
    }

    HWY_NOINLINE void solve_border_row(int row)
    {
        std::fill_n(factor + row * (reach + 2), reach + 2, complex_zero());
        std::fill_n(coupling + row * border, border, complex_zero());
        coupling[row * border + row % period].re = splat(-1.0f);
    }

    const BandEqualizer::Plan& plan;
    const Equalization& job;
    const int count, carriers, antennas, width, border, reach; // lanes in use, N, M, B, K, W
    const int period, rows, plane;
    // The tile: W + 1 planes of the band in the order of its rows, M each of the observations and
    // the carriers' noise, and one each of the others. B columns pad either side. The complex
    // planes follow each other.
    Complex *band, *mean, *observed;
    Real *variance, *gain, *carrier_noise = nullptr;
    // W + 2 values a row: the diagonal, the W entries below it, and the right-hand side. They
    // hold A and y - H m, then {D, 1 / D}, L and D^-1 L^-1 (y - H m), then A^-1 and the solution.
    Complex* factor;
    Complex* coupling = nullptr; // K values a row: A_ib, then D^-1 L^-1 A_ib, then Y
    // (K + 1, K + 1), lower triangle: S, and below it the border's conjugated residual. The
    // diagonal's imaginary parts keep that of A_bb.
    Complex* corner;
    Complex* covariance;            // (M, B + 1) of the noise
    Real noise_power[max_antennas]; // its diagonal

private:
    Complex& corner_at(int a, int b) { return corner[a * (border + 1) + b]; }

    void load_noise(int antenna)
    {
        float noises[lanes];
        for (int lane = 0; lane < count; ++lane)
            noises[lane] = std::min(job.noise[lane * antennas + antenna], most_variance);
        Complex* column = covariance + antenna * (width + 1);
        noise_covariance(plan.model, noises, count, column);
        noise_power[antenna] = column[0].re;
        // In a cyclic band this wide, an entry is reached from both sides.
        for (int d = carriers - width; plan.cyclic && d <= width; ++d)
            column[d] = column[d] * splat(0.5f);
    }

    Complex* padded_rows(Buffer<float>& buffer, int size) const
    {
        Complex* first = vectors<Complex>(buffer, size_t(rows + 2 * reach) * size) + reach * size;
        std::fill_n(first - reach * size, reach * size, complex_zero());
        std::fill_n(first + rows * size, reach * size, complex_zero());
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

// add_dot() as two sums, neither of which waits for the other.
HWY_INLINE Complex add_by_parts(Complex sum, Complex a, Complex b)
{
    return {hn::MulAdd(a.re, b.re, sum.re), hn::MulAdd(a.im, b.im, sum.im)};
}

constexpr int any_antennas = 0;

// The work on the rows of one carrier, which is column `at` of the tile. The factorisation and the
// inverse are not those of linalg/ldl-inl.h: fused with their neighbours, they cross a long band
// twice, not six times.
template <int Fixed, int Antennas>
struct Passes {
    using Band = Width<Fixed>;
    using Reach = Width<Band::fixed ? Antennas * (Fixed + 1) - 1 : any_width>;
    using LastAntenna = Width<Antennas == any_antennas ? any_width : Antennas - 1>;

    // Constants, where the template's arguments are.
    struct Sizes {
        explicit Sizes(const Group& group)
            : M(Antennas == any_antennas ? group.antennas : Antennas), B{group.width},
              W{M * (B + 1) - 1}, K(M * B)
        {
        }

        int M;
        Band B;
        Reach W;
        int K;
    };

    static HWY_INLINE void copy_column(Reach W, const Complex* from, Complex right, Complex* to)
    {
        to[0].re = from[0].re;
        W.each(1, W, [&](int i) DISPERSIVE_BODY { to[i] = from[i]; });
        to[W + 1] = right;
    }

    static HWY_INLINE void build(const Group& group, int at, int antenna,
                                 Complex* HWY_RESTRICT column)
    {
        const Sizes sizes(group);
        const int M = sizes.M, plane = plane_size(sizes.B);
        const Band B = sizes.B;
        const Reach W = sizes.W;
        const Complex *band = as_one_base(group.band + at), *mean = band + (W + 1) * plane;
        const Real* variance = as_one_base(group.variance + at);
        Complex sum[Reach::capacity], residual = mean[(1 + antenna) * plane];
        W.each(0, W, [&](int i) DISPERSIVE_BODY {
            sum[i] = i % M ? complex_zero() : group.covariance[antenna * (B + 1) + i / M];
        });
        B.each(0, B, [&](int q) DISPERSIVE_BODY {
            const int own = q * M + antenna;
            const Complex* h = band + own * plane - q;
            const Complex scaled = h[0] * variance[-q];
            residual = sub_product(residual, h[0], mean[-q]);
            sum[0].re = add_dot(sum[0].re, scaled, h[0]);
            W.each(1, W - own, [&](int i) DISPERSIVE_BODY {
                sum[i] = add_conj_product(sum[i], scaled, h[i * plane]);
            });
        });
        if (group.carrier_noise)
            sum[0].re += hn::Min(group.carrier_noise[antenna * plane + at], splat(most_variance));
        copy_column(W, sum, residual, column);
    }

    static HWY_INLINE void eliminate(Reach W, Real load, const Complex* built, Complex* column)
    {
        Complex sum[Reach::capacity], solved = built[W + 1];
        Real removed = zero();
        W.each(1, W, [&](int i) DISPERSIVE_BODY { sum[i] = built[i]; });
        // The row just above comes last, since its result is the last to be ready.
        W.each(1, W, [&](int step) DISPERSIVE_BODY {
            const int q = W + 1 - step;
            const Complex* above = column - q * (W + 2);
            const Complex scaled = above[q] * above[0].re;
            removed = add_dot(removed, scaled, above[q]);
            solved = sub_product(solved, scaled, above[W + 1]);
            W.each(1, W - q, [&](int i) DISPERSIVE_BODY {
                sum[i] = sub_conj_product(sum[i], scaled, above[q + i]);
            });
        });
        const Real pivot = guarded_pivot(built[0].re - removed, load);
        const Real inverse = splat(1.0f) / pivot;
        column[0] = {pivot, inverse};
        W.each(1, W, [&](int i) DISPERSIVE_BODY { column[i] = sum[i] * inverse; });
        column[W + 1] = solved * inverse;
    }

    static HWY_INLINE void eliminate_coupling(Reach W, int K, const Complex* column,
                                              Complex* coupling, Complex* HWY_RESTRICT corner)
    {
        Complex sum[Reach::capacity];
        W.each(0, K - 1, [&](int b) DISPERSIVE_BODY { sum[b] = coupling[b]; });
        for (int q = W; q > 0; --q) {
            const Complex* above = column - q * (W + 2);
            const Complex scaled = above[q] * above[0].re;
            W.each(0, K - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = sub_product(sum[b], scaled, coupling[b - q * K]);
            });
        }
        W.each(0, K - 1, [&](int a) DISPERSIVE_BODY {
            const Complex scaled = coupling[a] = sum[a] * column[0].im;
            Complex *row = corner + a * (K + 1), &residual = corner[K * (K + 1) + a];
            W.each(0, a - 1, [&](int b) DISPERSIVE_BODY {
                row[b] = sub_conj_product(row[b], scaled, sum[b]);
            });
            row[a].re -= add_dot(zero(), scaled, sum[a]);
            residual = sub_conj_product(residual, column[W + 1], sum[a]);
        });
    }

    static HWY_INLINE void solve_coupling(Reach W, int K, const Complex* column, Complex* coupling)
    {
        Complex sum[Reach::capacity];
        W.each(0, K - 1, [&](int b) DISPERSIVE_BODY { sum[b] = coupling[b]; });
        for (int k = W; k > 0; --k)
            W.each(0, K - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = sub_conj_product(sum[b], column[k], coupling[k * K + b]);
            });
        W.each(0, K - 1, [&](int b) DISPERSIVE_BODY { coupling[b] = sum[b]; });
    }

    static HWY_INLINE void invert(Reach W, Complex* column)
    {
        Complex sum[Reach::capacity], solved = column[W + 1];
        W.each(1, W, [&](int step) DISPERSIVE_BODY {
            const int k = W + 1 - step;
            const Complex *below = column + k * (W + 2), lower = column[k];
            solved = sub_conj_product(solved, lower, below[W + 1]);
            Complex own = lower * hn::Neg(below[0].re);
            W.each(k + 1, W, [&](int i) DISPERSIVE_BODY {
                sum[i] = sub_product(sum[i], below[i - k], lower);
                own = sub_conj_product(own, below[i - k], column[i]);
            });
            sum[k] = own;
        });
        Complex removed = complex_zero();
        W.each(1, W, [&](int i) DISPERSIVE_BODY {
            removed = add_by_parts(removed, column[i], sum[i]);
            column[i] = sum[i];
        });
        column[0].re = column[0].im - (removed.re + removed.im);
        column[W + 1] = solved;
    }

    static HWY_INLINE void match(const Group& group, Reach W, int plane, int at,
                                 const Complex* column)
    {
        const Complex* h = as_one_base(group.band + at);
        // Row by row, so that no sum waits for its last term.
        Complex sum[Reach::capacity], matched = complex_zero(), gain = complex_zero();
        W.each(0, W, [&](int a) DISPERSIVE_BODY {
            const Complex own = h[a * plane], *inverse = column + a * (W + 2);
            const Complex twice = own + own; // for the other triangle too
            W.each(0, a - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = add_conj_product(sum[b], column[b * (W + 2) + a - b], twice);
            });
            sum[a] = own * inverse[0].re;
            matched = add_conj_product(matched, own, inverse[W + 1]);
        });
        W.each(0, W,
               [&](int b) DISPERSIVE_BODY { gain = add_by_parts(gain, h[b * plane], sum[b]); });
        group.observed[at] = matched;
        group.gain[at] = gain.re + gain.im;
    }

    static HWY_INLINE void match_border(const Group& group, Reach W, int K, int plane, int at,
                                        const Complex* coupling)
    {
        Complex sum[Reach::capacity], matched = group.observed[at];
        Real gain = group.gain[at];
        W.each(0, K - 1, [&](int b) DISPERSIVE_BODY { sum[b] = complex_zero(); });
        for (int i = W; i >= 0; --i) {
            const Complex h = group.band[i * plane + at];
            W.each(0, K - 1, [&](int b) DISPERSIVE_BODY {
                sum[b] = add_conj_product(sum[b], coupling[i * K + b], h);
            });
        }
        W.each(0, K - 1, [&](int a) DISPERSIVE_BODY {
            const Complex* row = group.corner + a * (K + 1);
            W.each(0, a - 1,
                   [&](int b) DISPERSIVE_BODY { sum[a] = sub_product(sum[a], row[b], sum[b]); });
            gain = hn::MulAdd(norm(sum[a]), row[a].re, gain);
            matched = matched - conj(sum[a] * group.corner[K * (K + 1) + a]);
        });
        group.observed[at] = matched;
        group.gain[at] = gain;
    }

    // Over the rows of one tile, asks for the whole band of the next, a contiguous run at a time:
    // with N a power of two, one column of all diagonals would crowd a single set of the cache.
    static HWY_INLINE void prefetch_band(const Group& group, Reach W, int at, Tile next)
    {
        constexpr int steps = tile_columns / lanes, run = 32;
        constexpr int runs = tile_columns / run;
        const int lane = at / steps, share = ((W + 1) * runs + steps - 1) / steps;
        if (lane >= next.symbols)
            return;
        const cfloat* symbol = next.band + size_t(lane) * (W + 1) * group.carriers;
        for (int i = at % steps * share, end = i + share; i < end && i / runs <= W; ++i)
            if (const int column = i % runs * run; column < next.columns)
                prefetch(symbol + i / runs * group.carriers + column, run);
    }

    // The same for the observations, means and variances from `start` on.
    static HWY_INLINE void prefetch_cells(const Group& group, int M, int at, int start)
    {
        const int lane = at / (tile_columns / lanes), column = start + at * lanes % tile_columns;
        if (lane >= group.count || column >= group.plan.columns)
            return;
        const size_t carrier = group.plan.first + column, N = group.carriers;
        for (int antenna = 0; antenna < M; ++antenna)
            prefetch(group.job.observations + (lane * M + antenna) * N + carrier, lanes);
        prefetch(group.job.mean + lane * N + carrier, lanes);
        prefetch(group.job.variance + lane * N + carrier, lanes);
    }

    static HWY_INLINE void prefetch_row(const Group& group, Reach W, int K, int row)
    {
        if (group.plan.columns <= tile_columns || row < 0 || row >= group.rows)
            return;
        prefetch(group.factor + row * (W + 2), W + 2);
        if (group.plan.cyclic)
            prefetch(group.coupling + row * K, K);
    }

    static HWY_NOINLINE void forward(Group& group, int start)
    {
        const auto [M, B, W, K] = Sizes(group);
        const int completed = group.load_tile(start);
        const Tile next = group.tile(start + tile_columns);
        for (int at = 0, row = start * M; at < completed; ++at) {
            // The rows that remain repeat the first ones, whose noise is already counted.
            if (group.plan.cyclic && row == group.period)
                std::fill_n(group.covariance, W + 1, complex_zero());
            if (next.columns > 0) {
                prefetch_band(group, W, at, next);
                prefetch_cells(group, M, at, start + tile_columns);
            }
            // One antenna's column goes from step to step in registers.
            constexpr bool is_held = Antennas == 1 && Band::fixed;
            Complex held[is_held ? Reach::capacity + 1 : 1];
            Complex* column = as_one_base(group.factor + row * (W + 2));
            LastAntenna::each(0, M - 1, [&, stride = W + 2](int antenna) DISPERSIVE_BODY {
                build(group, at, antenna, is_held ? held : column + antenna * stride);
            });
            _Pragma("GCC unroll 1") for (int antenna = 0; antenna < M;
                                         ++antenna, ++row, column += W + 2)
            {
                prefetch_row(group, W, K, row + prefetch_rows);
                if (group.plan.cyclic) {
                    std::fill_n(group.coupling + row * K, K, complex_zero());
                    if (HWY_UNLIKELY(row < K + W || row >= group.period - W)) {
                        if constexpr (is_held)
                            copy_column(W, held, held[W + 1], column);
                        group.split_off_border(row);
                        if (group.on_border(row))
                            continue;
                        if constexpr (is_held)
                            copy_column(W, column, column[W + 1], held);
                    }
                }
                const Complex* built = is_held ? held : column;
                eliminate(W, group.load_of(M, antenna, built[0].re), built, column);
                if (group.plan.cyclic)
                    eliminate_coupling(W, K, column, group.coupling + row * K, group.corner);
            }
        }
    }

    static HWY_NOINLINE void backward(Group& group, int start)
    {
        const auto [M, B, W, K] = Sizes(group);
        const int size = group.tile_size(start), plane = plane_size(B);
        const bool last = start + size == group.plan.columns;
        const Tile next = start ? group.tile(start - tile_columns) : group.following_tile();
        if (!last)
            group.load_band(start);
        for (int at = (last ? size + B : size) - 1; at >= 0; --at) {
            const int first_row = (start + at) * M;
            prefetch_band(group, W, at, next);
            _Pragma("GCC unroll 1") for (int antenna = M - 1; antenna >= 0; --antenna)
            {
                const int row = first_row + antenna;
                Complex* column = as_one_base(group.factor + row * (W + 2));
                prefetch_row(group, W, K, row - prefetch_rows);
                if (group.on_border(row)) {
                    group.solve_border_row(row);
                } else {
                    if (group.plan.cyclic)
                        solve_coupling(W, K, column, group.coupling + row * K);
                    invert(W, column);
                }
            }
            if (at >= size)
                continue;
            match(group, W, plane, at, as_one_base(group.factor + first_row * (W + 2)));
            if (group.plan.cyclic)
                match_border(group, W, K, plane, at, group.coupling + first_row * K);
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

// Unrolled where a column of the band about fits the registers.
auto passes_for(size_t radius, int antennas)
{
    using Run = void (*)(Group&);
    constexpr Run one[] = {Passes<0, 1>::run, Passes<2, 1>::run, Passes<4, 1>::run,
                           Passes<6, 1>::run, Passes<8, 1>::run};
    constexpr Run two[] = {Passes<0, 2>::run, Passes<2, 2>::run, Passes<4, 2>::run,
                           Passes<6, 2>::run};
    if (antennas == 1)
        return radius < std::size(one) ? one[radius] : Passes<any_width, 1>::run;
    return antennas == 2 && radius < std::size(two) ? two[radius]
                                                    : Passes<any_width, any_antennas>::run;
}

} // namespace

void equalize_band(const BandEqualizer::Plan& plan, BandEqualizer::Workspace& workspace,
                   const Equalization& job)
{
    const int radius = plan.model.radius;
    const auto run = passes_for(radius, plan.antennas);
    for (size_t first = 0; first < job.count; first += lanes) {
        const size_t cell = first * plan.model.carriers, observation = cell * plan.antennas;
        const size_t count = std::min<size_t>(lanes, job.count - first);
        const Equalization part{count,
                                job.observations + observation,
                                job.band + observation * (2 * radius + 1),
                                job.noise + first * plan.antennas,
                                job.mean + cell,
                                job.variance + cell,
                                job.matched + cell,
                                job.gain + cell,
                                job.following + job.count - first - count,
                                job.carrier_noise ? job.carrier_noise + observation : nullptr};
        Group group(plan, workspace, part);
        run(group);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(equalize_band);

BandEqualizer::BandEqualizer(const BandModel& model, int first, int active, int antennas)
    : plan_{checked(model), false, first, active, antennas}
{
    const size_t column = size_t(antennas) * (2 * model.radius + 1);
    require(antennas >= 1 && column <= 2 * max_radius + 1 &&
                column * antennas * model.carriers <= 1 << 22,
            "rx_antennas times (2 radius + 1) must not exceed 257, nor that times rx_antennas "
            "times carriers 4194304; lower radius");
    require(first >= 0 && active > 0 && first + active <= model.carriers,
            "the active carriers must lie among the carriers");
    // The signal spreads over 2 radius more rows, and the noise of those over 2 radius more.
    if (model.carriers - active < 4 * model.radius)
        plan_ = {model, true, 0, model.carriers, antennas};
}

void BandEqualizer::equalize(const Equalization& job)
{
    HWY_DYNAMIC_DISPATCH(equalize_band)(plan_, workspace_, job);
}

} // namespace gr::dispersive
#endif
