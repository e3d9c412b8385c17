#include "kernels/detect/spread/propagation.h"

#include "kernels/core/require.h"
#include "kernels/detect/iterating.h"
#include "kernels/detect/spread/beliefs.h"
#include "kernels/detect/spread/peeler.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::dispersive
{
namespace
{

// The share of each new message that is taken. Undamped, 64-QAM oscillates.
constexpr float damping = 0.8f;
// Of the estimates' variance: a posterior that is broader would leave a negative one.
constexpr float broadest_posterior = 0.9f;
// A few nearly singular directions can hold most of a block's error, so its variance is raised
// to what the estimates show: this often at most, and while it grows by this factor.
constexpr int most_raises = 4;
constexpr float least_raise = 1.1f;
// The posterior leans towards the estimates, so they show less than their error.
constexpr float caution = 1.2f;
// The sum of a block's posterior variances, below which another pass would change no decision.
constexpr float settled = 1e-4f;

class PropagationDetector : public IteratingDetector
{
public:
    PropagationDetector(Grid given, const Transform& transform, Extrapolation extrapolation,
                        Propagation settings, int antennas)
        : IteratingDetector(std::move(given), transform.span.carriers,
                            {size_t(extrapolation.mixing.columns), size_t(transform.span.carriers)},
                            antennas),
          settings_(settings), block_(transform.block),
          model_(transform, std::move(extrapolation), antennas), peeler_(grid, model_),
          mean_(model_.size), estimates_(model_.size), posterior_(model_.size),
          variances_(model_.size)
    {
        transform.check(grid.layout.cells, grid.layout.rows, grid.frame_symbols);
        require(settings.passes > 0 && settings.tolerance > 0,
                "passes and tolerance must be above 0");
        take_carrier_noise();
        for (int row = 0; row < grid.layout.rows; ++row)
            data_cells_.push_back(std::accumulate(
                grid.layout.data_row(row), grid.layout.data_row(row) + grid.layout.cells, 0.0f));
    }

    void detect(const Detection& job) override
    {
        require(job.count % block_ == 0, "a frame must be whole blocks of the precoder");
        for (size_t i = 0; i < job.count; i += block_)
            detect_block(part_of(job, i, block_));
    }

    void make_extrinsic(size_t count, const int* rows, const float* prior, const cfloat* estimates,
                        cfloat* mean, float* variance) override
    {
        const int cells = grid.layout.cells;
        for (size_t i = 0; i < count; i += block_) {
            Detection block{};
            block.count = block_;
            block.rows = rows + i;
            block.prior = prior ? prior + i * grid.llrs_per_symbol() : nullptr;
            make_extrinsic(block, estimates + i * cells, mean + i * cells, variance + i * cells);
        }
    }

private:
    float data_in(const Detection& block) const
    {
        float data = 0;
        for (size_t j = 0; j < block_; ++j)
            data += data_cells_[block.rows[j]];
        return data;
    }

    // The estimates' variance is not at hand, but is what they show against the posterior.
    void make_extrinsic(const Detection& block, const cfloat* estimates, cfloat* mean,
                        float* variance)
    {
        const int cells = grid.layout.cells;
        const float data = data_in(block);
        float shown = 0;
        for (size_t j = 0, at = 0; j < block_; ++j) {
            const float* is_data = grid.layout.data_row(block.rows[j]);
            for (int k = 0; k < cells; ++k, ++at)
                shown += is_data[k] * (std::norm(estimates[at] - mean[at]) + variance[at]);
        }
        const float error = caution * shown / data;
        if (!(error > 0 && std::isfinite(error)))
            return;
        const Doubt doubt = believe(grid, block, estimates, error, mean);
        const float common = divide(block, estimates, error, doubt, mean);
        for (size_t j = 0; j < block_; ++j)
            for (int k = 0; k < cells; ++k)
                *variance++ = common * grid.layout.data_row(block.rows[j])[k];
    }

    // The posterior, whose means these are, divided by the estimates' Gaussian. Returns the data
    // cells' variance.
    float divide(const Detection& block, const cfloat* estimates, float error, Doubt doubt,
                 cfloat* means) const
    {
        const int cells = grid.layout.cells;
        const float variance = doubt.variance / data_in(block);
        const float kept = std::min(variance / error, broadest_posterior);
        blend(1 / (1 - kept), means, -kept / (1 - kept), estimates, model_.size, means);
        for (size_t j = 0; j < block_; ++j) {
            const float* is_data = grid.layout.data_row(block.rows[j]);
            const cfloat* pilots = grid.layout.pilot_row(block.rows[j]);
            for (int k = 0; data_cells_[block.rows[j]] < cells && k < cells; ++k)
                if (is_data[k] == 0)
                    means[j * cells + k] = pilots[k];
        }
        return std::min(variance / (1 - kept), 1.0f);
    }

    void detect_block(const Detection& block)
    {
        const float data = data_in(block);
        model_.assign(block);
        float error = data > 0 ? propagate(block, data) : INFINITY;
        if (!std::isfinite(error))
            std::fill(estimates_.begin(), estimates_.end(), 0);
        else if (settings_.peels && peeler_.improve(block, estimates_.data()))
            error = 1 / model_.power();
        write_block(grid, block, estimates_.data(), error);
    }

    // Leaves unbiased estimates of the cells, and returns the variance of their error.
    float propagate(const Detection& block, float data)
    {
        const int size = model_.size;
        const float share = data / size, noise = model_.noise_misfit();
        soft_map(grid, block_, block.rows, block.prior, mean_.data(), variances_.data());
        float variance = float(std::reduce(variances_.begin(), variances_.end())) / size;
        for (int pass = 1;; ++pass) {
            // A mean that is sure but wrong shows in the misfit.
            const float excess = model_.guess(mean_.data()) - noise - std::sqrt(noise);
            variance = std::min(std::max(variance, excess / (size * model_.power())), share);
            float error = model_.equalize(variance, settings_.tolerance, estimates_.data());
            if (!std::isfinite(error))
                return error;
            blend(1, mean_.data(), 1, estimates_.data(), size, estimates_.data());

            Doubt doubt = believe(grid, block, estimates_.data(), error, posterior_.data());
            for (int i = 0; i < most_raises && doubt.distance > least_raise * error * data; ++i) {
                error = doubt.distance / data;
                doubt = believe(grid, block, estimates_.data(), error, posterior_.data());
            }
            if (pass == settings_.passes || doubt.variance < settled)
                return error;

            const float fresh =
                share * divide(block, estimates_.data(), error, doubt, posterior_.data());
            const float step = pass == 1 ? 1 : damping;
            blend(1 - step, mean_.data(), step, posterior_.data(), size, mean_.data());
            variance = std::pow((1 - step) * std::sqrt(variance) + step * std::sqrt(fresh), 2.0f);
        }
    }

    const Propagation settings_;
    const size_t block_;
    BlockModel model_;
    Peeler peeler_;
    std::vector<float> data_cells_; // in each layout row
    Buffer<cfloat> mean_, estimates_, posterior_;
    Buffer<float> variances_;
};

} // namespace

std::shared_ptr<Detector> make_propagation_detector(Grid grid, const Transform& transform,
                                                    Extrapolation extrapolation,
                                                    Propagation settings, int antennas)
{
    return std::make_shared<PropagationDetector>(std::move(grid), transform,
                                                 std::move(extrapolation), settings, antennas);
}

} // namespace gr::dispersive
