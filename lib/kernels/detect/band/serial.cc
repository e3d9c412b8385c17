// Carrier k is seen in observations k - radius to k + radius. With B = 2 radius, B carriers on
// either side of it reach into that window: their means are cancelled, and their variances join
// the noise in a covariance of size B + 1 (Das and Schniter 2004, equations 18 to 22).
#include "kernels/core/arena.h"
#include "kernels/core/targets.h"
#include "kernels/detect/band/band.h"
#include "kernels/detect/band/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/band/serial.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/soft-inl.h"
#include "kernels/detect/band/band-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// The least variance of a detected carrier. At high SNR a wrong decision that is held to be certain
// would spoil all that follow it.
constexpr float least_doubt = 1e-4f;

// One group of symbols in the lane layout.
struct Sweep {
    Sweep(const Grid& grid, const BandModel& model, const Detection& job, Arena& workspace)
        : grid(grid), job(job), count(int(job.count)), carriers(model.carriers),
          width(2 * model.radius), bits(grid.constellation.bits)
    {
        const size_t llrs = grid.llrs_per_symbol(), side = width + 1;
        workspace.carve([&](Carver& take) {
            take(band, side * plane_size(width));
            take(observed, plane_size(width));
            take(noise, side);
            take(covariance, side * side);
            take(mean, carriers);
            take(estimate, carriers);
            take(variance, carriers);
            take(is_data, carriers);
            take(prior, llrs);
            take(extrinsic, llrs);
        });

        noise_covariance(model, job.noise, count, noise);
        const float* rows[lanes];
        for (int r = 0; r < lanes; ++r)
            rows[r] = grid.layout.data_row(job.rows[std::min(r, count - 1)]);
        to_lanes(rows, carriers, is_data);
        if (job.prior)
            to_lanes(job.prior, llrs, count, llrs, prior);
        else
            std::fill_n(prior, llrs, zero());
    }

    // The tile holds columns and observations from start - B on.
    HWY_NOINLINE void load_tile(int start, int size)
    {
        for (int d = 0; d <= width; ++d)
            to_lanes_cyclic(job.channel + d * carriers, size_t(width + 1) * carriers, count,
                            carriers, start - width, size + 2 * width,
                            band + d * plane_size(width));
        to_lanes_cyclic(job.observations, carriers, count, carriers, start - width / 2,
                        size + width, observed);
    }

    int wrapped(int k) const { return k < 0 ? k + carriers : k < carriers ? k : k - carriers; }

    // Turns carrier k's likelihood into LLRs, and those into its new mean and variance.
    HWY_INLINE void update(int k, Complex weighted, Real precision)
    {
        Real known[max_bits], found[max_bits];
        for (int j = 0; j < bits; ++j)
            known[j] = prior[j * carriers + k];
        demap(grid.constellation, weighted, precision, known, found);
        for (int j = 0; j < bits; ++j) {
            extrinsic[j * carriers + k] = found[j] * is_data[k];
            known[j] += found[j];
        }
        const SoftSymbol soft = moments(grid.constellation, known);
        const auto data = is_data[k] != zero();
        mean[k] = {hn::IfThenElse(data, soft.mean.re, mean[k].re),
                   hn::IfThenElse(data, soft.mean.im, mean[k].im)};
        variance[k] = hn::Max(soft.variance, splat(least_doubt)) * is_data[k];
        estimate[k] = finite_or_zero(weighted * (is_data[k] / precision));
    }

    void skip(int k)
    {
        for (int j = 0; j < bits; ++j)
            extrinsic[j * carriers + k] = zero();
        estimate[k] = complex_zero();
    }

    const Grid& grid;
    const Detection& job;
    const int count, carriers, width, bits;
    Complex *band, *observed; // the tile
    Complex* noise;           // (B + 1) first column of its covariance
    Complex* covariance;      // (B + 1, B + 1), and then its factors
    Complex *mean, *estimate; // (carriers)
    Real *variance, *is_data; // (carriers)
    Real *prior, *extrinsic;  // (bits, carriers)
};

// The work on carrier k. h is its column in the tile, with the diagonals a plane apart.
template <int Fixed>
struct Window {
    using Band = Width<Fixed>;

    // y - H m in the window's given row.
    static HWY_INLINE Complex residual_at(const Sweep& sweep, Band B, int k, int at, int row)
    {
        const Complex* h = sweep.band + B + at + row;
        Complex residual = sweep.observed[at + row];
        B.each(0, B, [&](int d) DISPERSIVE_BODY {
            residual = sub_product(residual, h[d * plane_size(B) - d],
                                   sweep.mean[sweep.wrapped(k + row - d)]);
        });
        return residual;
    }

    // Column b of the covariance, from its diagonal down.
    static HWY_INLINE void build(const Sweep& sweep, Band B, int k, const Complex* h, int b,
                                 Complex* sum)
    {
        const int plane = plane_size(B);
        B.each(b, B, [&](int a) DISPERSIVE_BODY { sum[a] = sweep.noise[a - b]; });
        B.each(0, B, [&](int d) DISPERSIVE_BODY {
            if (d == b)
                return;
            // Carrier k + b - d has its diagonal d in row b.
            const Complex* other = h + b - d + d * plane;
            const Complex scaled = other[0] * sweep.variance[sweep.wrapped(k + b - d)];
            sum[b].re = add_dot(sum[b].re, scaled, other[0]);
            B.each(1, B - std::max(b, d), [&](int i) DISPERSIVE_BODY {
                sum[b + i] = add_conj_product(sum[b + i], scaled, other[i * plane]);
            });
            // In a band this wide, the same carrier comes round again at the window's bottom.
            if constexpr (!Band::fixed)
                for (int i = sweep.carriers - d; i <= B - b; ++i)
                    sum[b + i] =
                        add_conj_product(sum[b + i], scaled, other[(i - sweep.carriers) * plane]);
        });
    }

    // With the covariance C = L D L^H: weighted = h^H C^-1 cancelled, precision = h^H C^-1 h.
    static HWY_INLINE void detect(Sweep& sweep, Band B, int k, const Complex* h,
                                  const Complex* cancelled)
    {
        Complex sum[Band::capacity], own[Band::capacity], seen[Band::capacity];
        // A small matrix of its own can stay in registers.
        Complex local[Band::fixed ? Band::capacity * Band::capacity : 1];
        const LowerSquare<Band> covariance{Band::fixed ? local : sweep.covariance, B + 1};
        B.each(0, B, [&](int b) DISPERSIVE_BODY {
            build(sweep, B, k, h, b, sum);
            B.each(b, B, [&](int a) DISPERSIVE_BODY { covariance(a, b) = sum[a]; });
            own[b] = h[b * plane_size(B)];
            seen[b] = cancelled[b];
        });
        factorise(covariance,
                  [&](int b) DISPERSIVE_BODY { return relative_load(covariance(b, b).re); });
        substitute_forward(covariance, own);
        substitute_forward(covariance, seen);
        Complex weighted = complex_zero();
        Real precision = zero();
        B.each(0, B, [&](int b) DISPERSIVE_BODY {
            const Complex scaled = own[b] * covariance(b, b).re;
            weighted = add_conj_product(weighted, scaled, seen[b]);
            precision = add_dot(precision, scaled, own[b]);
        });
        sweep.update(k, weighted, precision);
    }

    static HWY_NOINLINE void run(Sweep& sweep, int start, int size)
    {
        const Band B{sweep.width};
        Complex residual[Band::capacity];
        for (int row = 0; row < B; ++row)
            residual[row] = residual_at(sweep, B, start, 0, row);
        for (int at = 0, k = start; at < size; ++at, ++k) {
            const Complex* h = sweep.band + B + at;
            residual[B] = residual_at(sweep, B, k, at, B);
            B.each(0, B, [&](int a) DISPERSIVE_BODY {
                residual[a] = add_product(residual[a], h[a * plane_size(B)], sweep.mean[k]);
            });
            if (hn::AllTrue(floats, sweep.is_data[k] == zero()))
                sweep.skip(k);
            else
                detect(sweep, B, k, h, residual);
            B.each(1, B, [&](int a) DISPERSIVE_BODY {
                residual[a - 1] = sub_product(residual[a], h[a * plane_size(B)], sweep.mean[k]);
            });
        }
    }
};

} // namespace

int serial_lanes() { return lanes; }

// At most one symbol a lane. mean and variance (count, carriers) are those of the priors.
void sweep_carriers(const Grid& grid, const BandModel& model, int sweeps, const Detection& job,
                    const cfloat* mean, const float* variance, Arena& workspace)
{
    constexpr void (*by_radius[])(Sweep&, int, int) = {
        Window<0>::run, Window<2>::run, Window<4>::run, Window<6>::run, Window<any_width>::run};
    constexpr int general = std::size(by_radius) - 1;
    const int carriers = model.carriers, count = int(job.count);
    const auto run =
        by_radius[carriers > 4 * model.radius ? std::min(model.radius, general) : general];
    Sweep sweep(grid, model, job, workspace);
    to_lanes(mean, carriers, count, carriers, sweep.mean);
    to_lanes(variance, carriers, count, carriers, sweep.variance);
    for (int pass = 0; pass < sweeps; ++pass)
        for (int start = 0; start < carriers; start += tile_columns) {
            const int size = std::min(tile_columns, carriers - start);
            if (pass == 0 || size < carriers)
                sweep.load_tile(start, size);
            run(sweep, start, size);
        }
    const size_t llrs = grid.llrs_per_symbol();
    from_lanes(sweep.extrinsic, llrs, job.extrinsic, llrs, count);
    if (job.symbols)
        from_lanes(sweep.estimate, carriers, job.symbols, carriers, count);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(serial_lanes);
HWY_EXPORT(sweep_carriers);

class SerialDetector : public BandDetector
{
public:
    SerialDetector(Grid given, const BandModel& model, int sweeps)
        : BandDetector(std::move(given), model), model_(model), sweeps_(sweeps),
          mean_(max_lanes * model.carriers), variance_(mean_.size())
    {
        require(sweeps > 0, "sweeps must be at least 1");
    }

    void detect(const Detection& job) override
    {
        const size_t group = HWY_DYNAMIC_DISPATCH(serial_lanes)();
        for (size_t first = 0; first < job.count; first += group) {
            const Detection part = part_of(job, first, group);
            soft_map(grid, part.count, part.rows, part.prior, mean_.data(), variance_.data());
            HWY_DYNAMIC_DISPATCH(sweep_carriers)(grid, model_, sweeps_, part, mean_.data(),
                                                 variance_.data(), workspace_);
        }
    }

private:
    const BandModel model_;
    const int sweeps_;
    Buffer<cfloat> mean_;
    Buffer<float> variance_;
    Arena workspace_;
};

} // namespace

std::shared_ptr<Detector> make_serial_detector(Grid grid, const BandModel& model, int sweeps)
{
    return std::make_shared<SerialDetector>(std::move(grid), model, sweeps);
}

} // namespace gr::dispersive
#endif
