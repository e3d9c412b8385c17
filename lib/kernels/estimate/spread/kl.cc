#include "kernels/estimate/spread/kl.h"

#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

class CellWeighting : public Weighting
{
public:
    CellWeighting(const Transform& transform, SplitMatrix interference, int symbols)
        : Weighting(transform.span.carriers, symbols), span_(transform.span), precoder_(transform),
          interference_(std::move(interference)), forward_(span_.cells, Fft::forward),
          backward_(span_.cells, Fft::backward), weights_(symbols, span_.cells),
          gains_(symbols, span_.cells), has_gains_(symbols), cells_(span_.cells)
    {
        require(interference_.rows == 1 && interference_.columns == span_.cells,
                "interference must hold one value per cell");
    }

    float prepare(int j, const cfloat* mean, const float* variance, float noise,
                  const float* carrier_noise) override
    {
        const int count = span_.cells;
        has_gains_[j] = carrier_noise != nullptr;
        if (carrier_noise)
            noise += turn_down(j, carrier_noise + span_.first);
        // One convolution tells where both the variances and the means' powers arrive.
        cfloat* powers = cells_.data();
        precoder_.despread_symbol(mean + span_.first, powers);
        const float scale = 1.0f / count;
        for (int m = 0; m < count; ++m)
            powers[m] = scale * cfloat(variance[span_.first + m], std::norm(powers[m]));
        forward_(powers, powers);
        multiply(interference_, false, powers, count, powers);
        backward_(powers, powers);
        float *weights = weights_.from(j).re, information = 0;
        for (int m = 0; m < count; ++m) {
            weights[m] = 1 / (noise + std::max(powers[m].real(), 0.0f));
            information += weights[m] * std::max(powers[m].imag(), 0.0f);
        }
        return information;
    }

    void weigh(int j, cfloat* residual) override
    {
        const int count = span_.cells;
        cfloat* own = residual + span_.first;
        if (has_gains_[j])
            multiply(gains_.from(j), false, own, count, own);
        precoder_.despread_symbol(own, cells_.data());
        multiply(weights_.from(j), false, cells_.data(), count, cells_.data());
        precoder_.spread_symbol(cells_.data(), own);
        if (has_gains_[j])
            multiply(gains_.from(j), false, own, count, own);
        std::fill(residual, own, 0);
        std::fill(own + count, residual + span_.carriers, 0);
    }

private:
    // Noise above the quietest carrier's is turned down on both sides of W. Returns the white
    // noise that stands for the rest, and for the data that this smears into the guards.
    float turn_down(int j, const float* carrier_noise)
    {
        const int count = span_.cells;
        const float white = *std::min_element(carrier_noise, carrier_noise + count);
        float *gains = gains_.from(j).re, lost = 0;
        for (int k = 0; k < count; ++k) {
            gains[k] = 1 / (1 + carrier_noise[k] - white);
            lost += 1 - gains[k];
        }
        return white + lost / count;
    }

    const Span span_;
    Precoder precoder_;
    const SplitMatrix interference_;
    Fft forward_, backward_;
    SplitMatrix weights_, gains_; // (symbols, M), real
    std::vector<bool> has_gains_;
    Buffer<cfloat> cells_;
};

class SpreadEstimator : public Estimator
{
public:
    SpreadEstimator(Grid given, const Transform& transform, std::shared_ptr<Estimator> inner,
                    float noise)
        : Estimator(std::move(given), inner->observation_size(), inner->outputs[0].shape, noise),
          span_(transform.span), precoder_(transform), inner_(std::move(inner)),
          cells_(size_t(transform.block) * span_.cells), variances_(cells_.size())
    {
        transform.check(grid.layout.cells, grid.layout.rows, grid.frame_symbols);
        require(inner_->antennas == 1 && inner_->grid.layout.cells == span_.carriers &&
                    inner_->grid.frame_symbols == grid.frame_symbols,
                "the estimator for carriers must be made for one antenna of the same link");
        if (inner_->takes_carrier_noise())
            take_carrier_noise();
        for (int row = 0; row < grid.layout.rows; ++row)
            rows_.push_back(row);
    }

    void estimate(const Estimation& job) override
    {
        const size_t block = precoder_.block, cells = span_.cells, carriers = span_.carriers;
        for (size_t frame = 0, at = 0; frame < job.frames; at += job.lengths[frame++]) {
            const int length = job.lengths[frame];
            require(length > 0 && length <= grid.frame_symbols && length % block == 0,
                    "a frame must be whole blocks of the precoder, within frame_symbols");
            at_least(mean_, length * carriers);
            at_least(variance_, length * carriers);
            for (size_t j = 0; j < size_t(length); j += block) {
                if (!job.mean)
                    soft_map(grid, block, &rows_[j % rows_.size()], nullptr, cells_.data(),
                             variances_.data());
                spread(job.mean ? job.mean + (at + j) * cells : cells_.data(),
                       job.mean ? job.variance + (at + j) * cells : variances_.data(), j);
            }
            inner_->estimate({1, &length, job.noise + frame, job.observations + at * carriers,
                              mean_.data(), variance_.data(), job.channel + at * channel_size(),
                              job.error + at,
                              job.carrier_noise ? job.carrier_noise + at * carriers : nullptr});
        }
    }

private:
    // Across symbols, each column's variances mix evenly.
    void spread(const cfloat* mean, const float* variance, size_t first_symbol)
    {
        const size_t block = precoder_.block, cells = span_.cells, carriers = span_.carriers;
        const size_t first = first_symbol * carriers + span_.first;
        precoder_.spread(mean, cells_.data());
        float* mixed = &variance_[first];
        std::fill_n(mixed, cells, 0.0f);
        const float share = 1.0f / block;
        for (size_t j = 0; j < block; ++j)
            for (size_t m = 0; m < cells; ++m)
                mixed[m] += share * variance[j * cells + m];
        for (size_t j = 0; j < block; ++j) {
            std::copy_n(&cells_[j * cells], cells, &mean_[first + j * carriers]);
            if (j > 0)
                std::copy_n(mixed, cells, mixed + j * carriers);
        }
    }

    const Span span_;
    Precoder precoder_;
    const std::shared_ptr<Estimator> inner_;
    std::vector<int> rows_;
    Buffer<cfloat> cells_, mean_;        // a block's cells, and a frame's carriers
    Buffer<float> variances_, variance_; // likewise
};

} // namespace

std::shared_ptr<Weighting> make_cell_weighting(const Transform& transform, SplitMatrix interference,
                                               int symbols)
{
    require(symbols > 0, "symbols must be at least 1");
    return std::make_shared<CellWeighting>(transform, std::move(interference), symbols);
}

std::shared_ptr<Estimator> make_spread_estimator(Grid grid, const Transform& transform,
                                                 std::shared_ptr<Estimator> on_carriers,
                                                 float noise)
{
    return std::make_shared<SpreadEstimator>(std::move(grid), transform, std::move(on_carriers),
                                             noise);
}

} // namespace gr::dispersive
