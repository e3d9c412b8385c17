#include "kernels/burst/tracking/trackers.h"
#include "kernels/core/buffer.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

// The step towards each decision, and the relative error (-11 dB) from which too many are wrong.
constexpr float step = 0.25f, most_error = 0.08f;

class OneTapTracker : public Estimator
{
public:
    explicit OneTapTracker(const Grid& given)
        : Estimator(given, given.layout.cells, {1, size_t(given.layout.cells)}, 0),
          cells_(given.layout.cells), response_(cells_)
    {
    }

    void estimate(const Estimation& job) override
    {
        for (size_t frame = 0, symbol = 0; frame < job.frames; ++frame) {
            std::fill(response_.begin(), response_.end(), 0);
            bool follows = true;
            for (int j = 0; j < job.lengths[frame]; ++j, ++symbol) {
                const size_t at = symbol * cells_;
                const int row = j % grid.layout.rows;
                std::copy(response_.begin(), response_.end(), job.channel + at);
                follows =
                    follows && follow(job.observations + at,
                                      job.mean ? job.mean + at : grid.layout.pilot_row(row),
                                      job.mean ? job.variance + at : grid.layout.data_row(row));
                job.error[symbol] = follows ? 0 : INFINITY;
            }
        }
    }

private:
    // Whether the response foretold this symbol well enough.
    bool follow(const cfloat* observed, const cfloat* mean, const float* variance)
    {
        const Constellation& constellation = grid.constellation;
        cfloat turn = 0;
        float error = 0, expected = 0;
        for (int k = 0; k < cells_; ++k) {
            cfloat &response = response_[k], sent = mean[k];
            if (variance[k] != 0) {
                if (response == 0.0f)
                    return false;
                cfloat estimate = observed[k] * std::conj(response);
                if (constellation.bits > 2)
                    estimate /= std::norm(response);
                sent = constellation.points[constellation.nearest(estimate)];
            }
            if (sent == 0.0f)
                continue;
            const cfloat seen = observed[k] * std::conj(sent) * (1 / std::norm(sent));
            if (response == 0.0f)
                response = seen;
            turn += seen * std::conj(response);
            error += std::norm(seen - response);
            expected += std::norm(response);
            response += step * (seen - response);
        }
        if (!(error <= most_error * expected && turn != 0.0f))
            return false;
        // A turn that all carriers share is an offset, not noise, so it is followed in full.
        const cfloat rest = std::polar(1.0f, (1 - step) * std::arg(turn));
        for (cfloat& response : response_)
            response *= rest;
        return true;
    }

    const int cells_;
    Buffer<cfloat> response_;
};

} // namespace

std::shared_ptr<Estimator> make_one_tap_tracker(Grid grid)
{
    return std::make_shared<OneTapTracker>(grid);
}

} // namespace gr::dispersive
