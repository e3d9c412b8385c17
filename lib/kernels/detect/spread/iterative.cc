#include "kernels/detect/spread/iterative.h"

#include "kernels/core/targets.h"
#include "kernels/core/integers.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/spread/iterative.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/band/band-inl.h"
#include "kernels/detect/band/output-inl.h"
#include "kernels/detect/spread/padded_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// Without it, certain priors give the filters, and both parts of the LLR's fraction, the value 0.
constexpr float least_prior_variance = 1e-6f;
// Share of the mean error variance below which the FFTs' rounding decides.
constexpr float least_error_share = 1e-5f;

template <int Fixed>
HWY_INLINE auto doubled(Width<Fixed> width)
{
    return Width<Fixed == any_width ? any_width : 2 * Fixed>{2 * width};
}

// The carriers' estimates do not depend on each other, so the lanes run along them. Columns count
// from the span's first carrier; D is the radius, M the cells, and t = F s.
class Iteration
{
public:
    explicit Iteration(IterativeWorkspace& workspace)
        : w_(workspace), radius_(w_.band.radius), cells_(w_.span.cells),
          periodic_(cells_ == w_.span.carriers),
          channel_(w_.channel, -radius_, radius_, cells_, 4 * radius_),
          observed_(w_.observed, 0, 0, w_.span.carriers, radius_),
          spread_mean_(w_.spread_mean, 0, 0, cells_, 2 * radius_),
          spread_variance_(w_.spread_variance, 0, 0, cells_, 4 * radius_),
          residual_(w_.residual, 0, 0, cells_, radius_),
          cross_(w_.cross, -radius_, radius_, cells_, radius_),
          gram_(w_.gram, 0, 2 * radius_, cells_, radius_),
          filters_(w_.filters, 0, 2 * radius_, cells_, 4 * radius_),
          local_(vectors<Complex>(w_.local, (2 * radius_ + 1) * (2 * radius_ + 1))),
          covariance_(&w_.covariance[4 * radius_]), noise_(&w_.noise[2 * radius_])
    {
    }

    void take_channel(const cfloat* observations, const cfloat* band, float noise)
    {
        observed_.fill(0, observations, 1, true);
        for (int d = -radius_; d <= radius_; ++d, band += w_.span.carriers)
            channel_.fill(d, band + w_.span.first, 1, periodic_);
        for (int lag = 0; lag <= 2 * radius_; ++lag) {
            noise_[lag] = noise * w_.band.colour[lag] + (lag ? 0 : w_.band.leakage);
            noise_[-lag] = std::conj(noise_[lag]);
        }
    }

    // From the cells' means and variances to E[t] and Cov(t)[k + lag, k].
    void spread_priors()
    {
        w_.spreading.spread(w_.mean.data(), w_.scratch.data());
        spread_mean_.fill(0, w_.scratch.data(), 1 / std::sqrt(float(cells_)), periodic_);
        for (int k = 0; k < cells_; k += lanes)
            store(Complex{hn::Max(load(&w_.variance[k]), splat(least_prior_variance)), zero()},
                  &w_.scratch[k]);
        w_.forward(w_.scratch.data(), w_.transformed.data());
        spread_variance_.fill(0, w_.transformed.data(), 1.0f / cells_, true);
        for (int lag = -4 * radius_; lag <= 4 * radius_; ++lag)
            covariance_[lag] = w_.transformed[wrap(lag, cells_)] / float(cells_);
    }

    template <int Fixed>
    void equalize()
    {
        const Width<Fixed> width{2 * radius_};
        correlate(width);
        filter(width);
        find_gain_and_interference(doubled(width));
        add_noise(width);
    }

    // Neighbouring carriers share most of their observations, so these are computed once:
    //   residual = y - H E[t],  cross[a][i] = Cov(y, t)[i, i + a],  gram[e][i] = Cov(y)[i, i - e]
    template <int Fixed>
    void correlate(Width<Fixed> width)
    {
        const int radius = width / 2;
        Complex row[width.capacity], *cross = local_ + 3 * radius;
        for (int i = -radius; i < cells_ + radius; i += lanes) {
            Complex residual = observed_(0, w_.span.first + i);
            width.each(0, width, [&](int a) DISPERSIVE_BODY {
                row[a] = entry(i, a - radius);
                residual = sub_product(residual, row[a], spread_mean_(0, i + a - radius));
            });
            residual_.set(0, i, residual);
            for (int b = -3 * radius; b <= radius; ++b) {
                Complex sum = complex_zero();
                width.each(0, width, [&](int a) DISPERSIVE_BODY {
                    sum = add_product(sum, row[a], splat(covariance_[a - radius - b]));
                });
                cross[b] = sum;
                if (b >= -radius)
                    cross_.set(b, i, sum);
            }
            for (int e = 0; e <= width; ++e) {
                Complex sum = splat(noise_[e]);
                width.each(0, width, [&](int a) DISPERSIVE_BODY {
                    sum = add_conj_product(sum, entry(i - e, a - radius), cross[a - radius - e]);
                });
                gram_.set(e, i, sum);
            }
        }
    }

    // Equations (11) and (12), and response[d][k] = (g_k^H H_k)[k + d - 2 D].
    template <int Fixed>
    void filter(Width<Fixed> width)
    {
        const int radius = width / 2;
        const auto wide = doubled(width);
        Complex g[width.capacity], response[wide.capacity];
        for (int k = 0; k < cells_; k += lanes) {
            solve_filter(width, k - radius, g);
            Complex innovation = complex_zero();
            wide.each(0, wide, [&](int d) DISPERSIVE_BODY { response[d] = complex_zero(); });
            width.each(0, width, [&](int p) DISPERSIVE_BODY {
                const int i = k - radius + p;
                filters_.set(p, k, g[p]);
                innovation = add_conj_product(innovation, g[p], residual_(0, i));
                width.each(0, width, [&](int a) DISPERSIVE_BODY {
                    response[p + a] = add_conj_product(response[p + a], g[p], entry(i, a - radius));
                });
            });
            store(innovation, &w_.innovation[k]);
            wide.each(0, wide, [&](int d) DISPERSIVE_BODY {
                store(response[d], &w_.response[d * w_.stride + k]);
            });
        }
    }

    // Equation (25) gives each cell's gain and, by (26) to (30), the spectrum of the interference.
    // Terms with equal d - l share one FFT. Leaving out the cell's own term here, and not
    // subtracting it later, keeps float32 exact enough at high SNR.
    template <int Fixed>
    void find_gain_and_interference(Width<Fixed> wide)
    {
        const int count = wide + 1;
        std::fill(w_.scratch.begin(), w_.scratch.end(), 0.0f);
        for (int d = 0; d < count; ++d) {
            cfloat* alpha = &w_.delayed[d * w_.stride];
            w_.backward(&w_.response[d * w_.stride], alpha);
            w_.scratch[wrap(d - 2 * radius_, cells_)] += std::exchange(alpha[0], 0.0f);
        }
        w_.forward(w_.scratch.data(), w_.gain.data());

        Complex alpha[wide.capacity];
        for (int m = 0; m < cells_; m += lanes) {
            wide.each(0, wide, [&](int d) DISPERSIVE_BODY {
                alpha[d] = load(&w_.delayed[d * w_.stride + m]);
            });
            wide.each(0, wide, [&](int e) DISPERSIVE_BODY {
                Complex beta = complex_zero();
                wide.each(e, wide, [&](int d) DISPERSIVE_BODY {
                    beta = add_conj_product(beta, alpha[d - e], alpha[d]);
                });
                store(beta, &w_.response[e * w_.stride + m]);
            });
        }
        for (int e = 0; e < count; ++e)
            w_.forward(&w_.response[e * w_.stride], &w_.delayed[e * w_.stride]);
        for (int f = 0; f < cells_; f += lanes) {
            Complex sum = load(&w_.delayed[f]) * spread_variance_(0, f) * splat(0.5f);
            for (int e = 1; e < count; ++e)
                sum = add_product(sum, load(&w_.delayed[e * w_.stride + f]),
                                  spread_variance_(0, f + e));
            store(sum + sum, &w_.scratch[f]);
        }
    }

    // Adds sum_k g_(k + e)^H Cov(n) g_k to that spectrum: the band of Cov(n) makes (31) needless.
    template <int Fixed>
    void add_noise(Width<Fixed> width)
    {
        const int carriers = w_.span.carriers;
        // A band that meets itself around the circle must not count twice.
        for (int lag = (carriers + 1) / 2; lag <= width; ++lag)
            for (const int signed_lag : {lag, -lag})
                noise_[signed_lag] *= 2 * lag == carriers ? 0.5f : 0.0f;
        for (int p = 0; p <= width; ++p)
            filters_.extend(p, periodic_);

        const auto wide = doubled(width);
        Complex g[width.capacity], *sums = local_;
        std::fill_n(sums, wide + 1, complex_zero());
        for (int k = 0; k < cells_; k += lanes) {
            const auto inside = hn::FirstN(floats, cells_ - k);
            width.each(0, width, [&](int p) DISPERSIVE_BODY {
                const Complex value = filters_(p, k);
                g[p] = {hn::IfThenElseZero(inside, value.re), hn::IfThenElseZero(inside, value.im)};
            });
            wide.each(0, wide, [&](int x) DISPERSIVE_BODY {
                Complex coloured = complex_zero();
                width.each(std::max(x - width, 0), width, [&](int p) DISPERSIVE_BODY {
                    coloured = add_product(coloured, splat(noise_[x - p]), g[p]);
                });
                width.each(0, std::min<int>(x, width), [&](int p) DISPERSIVE_BODY {
                    sums[x - p] = add_conj_product(sums[x - p], filters_(p, k + x - p), coloured);
                });
            });
        }
        for (int e = 0; e <= wide; ++e)
            w_.scratch[e % cells_] += cfloat(sum_lanes(sums[e].re), sum_lanes(sums[e].im)) *
                                      float(e ? 2 * cells_ : cells_);
    }

    // Equation (20), for any constellation. Gain and innovation come M times too large and the
    // error M^2 times, which cancels.
    void demap_cells(const Grid& grid, const Detection& job)
    {
        const float total_error = std::max(w_.scratch[0].real(), 0.0f);
        const Real least_error = splat(total_error * least_error_share + least_variance);
        const Real root = splat(std::sqrt(float(cells_)));
        w_.backward(w_.scratch.data(), w_.error.data());
        w_.spreading.despread(w_.innovation.data(), w_.scratch.data());
        const CellWriter write(grid, job);
        for (int k = 0; k < cells_; k += lanes) {
            const Complex gain = load(&w_.gain[k]);
            const Complex own = add_product(load(&w_.scratch[k]) * root, gain, load(&w_.mean[k]));
            const Real inverse = splat(1.0f) / hn::Max(load(&w_.error[k]).re, least_error);
            write(k, cells_ - k, conj(gain) * own * inverse, norm(gain) * inverse, complex_zero());
        }
    }

private:
    // H[i, i + a]
    HWY_INLINE Complex entry(int i, int a) const { return channel_(-a, i + a); }

    // g_k, by L D L^H of the covariance of the observations from `top` on.
    template <int Fixed>
    HWY_INLINE void solve_filter(Width<Fixed> width, int top, Complex* g)
    {
        // A small matrix of its own can stay in registers.
        Complex own[width.fixed ? width.capacity * width.capacity : 1];
        const LowerSquare<Width<Fixed>> covariance{width.fixed ? own : local_, width + 1};
        width.each(0, width, [&](int i) DISPERSIVE_BODY {
            g[i] = cross_(width / 2 - i, top + i);
            width.each(0, i,
                       [&](int j) DISPERSIVE_BODY { covariance(i, j) = gram_(i - j, top + i); });
        });
        factorise(covariance, [&](int i) DISPERSIVE_BODY {
            return relative_load(covariance(i, i).re) + splat(least_variance);
        });
        solve(covariance, g);
    }

    IterativeWorkspace& w_;
    const int radius_, cells_;
    const bool periodic_;
    const PaddedRows channel_, observed_, spread_mean_, spread_variance_, residual_, cross_, gram_,
        filters_;
    Complex* const local_;
    cfloat *const covariance_, *const noise_;
};

// Equations (24) and (22): decisions rest on the accumulated LLRs.
void write_posterior_means(const Grid& grid, const Detection& job)
{
    const int cells = grid.layout.cells;
    for (int k = 0; k < cells; k += lanes) {
        Real llr[max_bits];
        for (int j = 0, at = k; j < grid.constellation.bits; ++j, at += cells)
            llr[j] = load(job.extrinsic + at, cells - k) +
                     (job.prior ? limited(load(job.prior + at, cells - k)) : zero());
        const Real is_data = load(grid.layout.data_row(job.rows[0]) + k, cells - k);
        store(moments(grid.constellation, llr).mean * is_data, job.symbols + k, cells - k);
    }
}

} // namespace

void iterate(const Grid& grid, const Detection& symbol, IterativeWorkspace& workspace)
{
    soft_map(grid, 1, symbol.rows, symbol.prior, workspace.mean.data(), workspace.variance.data());
    Iteration iteration(workspace);
    iteration.spread_priors();
    iteration.take_channel(symbol.observations, symbol.channel, symbol.noise[0]);
    switch (workspace.band.radius) {
    case 1:
        iteration.equalize<2>();
        break;
    case 2:
        iteration.equalize<4>();
        break;
    case 3:
        iteration.equalize<6>();
        break;
    default:
        iteration.equalize<any_width>();
    }
    iteration.demap_cells(grid, symbol);
    if (symbol.symbols)
        write_posterior_means(grid, symbol);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(iterate);

class IterativeEqualizer : public SingleCarrierDetector
{
public:
    IterativeEqualizer(const Grid& grid, const BandModel& band, const Span& span)
        : SingleCarrierDetector(grid, band, span), workspace_(band, span)
    {
    }

    void detect(const Detection& job) override
    {
        for (size_t i = 0; i < job.count; ++i)
            HWY_DYNAMIC_DISPATCH(iterate)(grid, part_of(job, i, 1), workspace_);
    }

private:
    IterativeWorkspace workspace_;
};

} // namespace

std::shared_ptr<Detector> make_sc_iterative(const Grid& grid, const BandModel& band,
                                            const Span& span)
{
    const int guards = span.carriers - span.cells;
    require(guards == 0 || guards >= 4 * band.radius,
            "guard_carriers must be 0 or add up to at least 4 times the radius for sc-iterative");
    require(band.radius <= 16, "radius must be 0 to 16 for sc-iterative");
    return std::make_shared<IterativeEqualizer>(grid, band, span);
}

} // namespace gr::dispersive
#endif
