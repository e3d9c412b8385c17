#include "kernels/core/samples.h"
#include "kernels/burst/tracking/trackers.h"
#include "kernels/core/fft.h"
#include "kernels/core/require.h"
#include "kernels/detect/band/band.h"
#include "kernels/turbo/known_cells.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive
{
namespace
{

constexpr float least_noise = 1e-5f, most_noise = 1e6f;
// Measured noise misses the part that the estimate has fitted.
constexpr float noise_margin = 1.3f;
// Below the first doubt the span moves on. The second, at so many stops, means the track is lost.
constexpr float settled_doubt = 0.04f, hopeless_doubt = 0.3f;
constexpr int most_hopeless_stops = 2;

const SpanTracking& checked(const SpanTracking& design)
{
    require(design.estimator && design.detector, "a tracker needs an estimator and a detector");
    const size_t carriers = design.detector->grid.layout.cells;
    require(design.estimator->channel_size() == design.detector->channel_size() &&
                design.estimator->observation_size() == carriers &&
                design.detector->observation_size() == carriers && design.window.size() == carriers,
            "a tracker's estimator, detector and window must be for one antenna and the same band");
    require(design.stride > 0 && design.stride + 2 <= design.estimator->grid.frame_symbols &&
                design.iterations > 0,
            "stride must leave two symbols of the span, and iterations be 1 or more");
    return design;
}

class SpanTracker : public Estimator
{
public:
    explicit SpanTracker(const SpanTracking& design)
        : Estimator(design.detector->grid, design.window.size(), design.detector->inputs[1].shape,
                    0),
          design_(design), carriers_(grid.layout.cells),
          span_(design.estimator->grid.frame_symbols), forward_(carriers_, Fft::forward),
          backward_(carriers_, Fft::backward)
    {
        for (cfloat& weight : design_.window)
            weight /= float(carriers_);
        std::tie(first_carrier_, end_carrier_) = cells_in_use(grid.layout);
        require(first_carrier_ < end_carrier_, "a tracker's grid must use a carrier");
    }

    void estimate(const Estimation& job) override
    {
        for (size_t frame = 0, at = 0; frame < job.frames; at += job.lengths[frame++]) {
            take_frame(job, frame, at);
            const int first_open = first_open_symbol();
            bool follows = true;
            if (first_open < symbols_ && is_blind())
                follows = predict(first_open);
            else
                smooth();
            for (int j = 0; j < symbols_; ++j)
                job.error[at + j] = follows ? noise_[j] - job.noise[frame] : INFINITY;
        }
    }

private:
    size_t cell(int symbol) const { return size_t(symbol) * carriers_; }
    const cfloat* band_of(int symbol) const
    {
        return &band_[(symbol - span_start_) * channel_size()];
    }

    void take_frame(const Estimation& job, size_t frame, size_t first)
    {
        symbols_ = job.lengths[frame];
        const size_t at = first * carriers_, size = cell(symbols_);
        plain_ = job.observations + at;
        channel_ = job.channel + first * channel_size();
        std::fill_n(channel_, symbols_ * channel_size(), 0);
        noise_.assign(symbols_, job.noise[frame]);
        while (rows_.size() < size_t(symbols_))
            rows_.push_back(int(rows_.size()) % grid.layout.rows);
        if (job.mean) {
            mean_.assign(job.mean + at, job.mean + at + size);
            given_variance_.assign(job.variance + at, job.variance + at + size);
        } else {
            mean_.resize(size);
            given_variance_.resize(size);
            soft_map(grid, symbols_, rows_.data(), nullptr, mean_.data(), given_variance_.data());
        }
        variance_ = given_variance_;

        cfloat* windowed = at_least(windowed_, size);
        backward_(plain_, windowed, symbols_);
        for (int j = 0; j < symbols_; ++j)
            multiply(windowed + cell(j), design_.window.data(), carriers_, windowed + cell(j));
        forward_(windowed, windowed, symbols_);
    }

    int first_open_symbol() const
    {
        const auto is_open = [](float variance) { return variance != 0; };
        return int((std::find_if(variance_.begin(), variance_.end(), is_open) - variance_.begin()) /
                   carriers_);
    }

    // Whether each cell is either certain or wholly unknown.
    bool is_blind() const
    {
        for (size_t i = 0; i < mean_.size(); ++i)
            if (variance_[i] != 0 && mean_[i] != 0.0f)
                return false;
        return true;
    }

    // Over symbols first to end - 1, at the noise found in those before `settled`.
    void estimate_span(int first, int end, int settled)
    {
        const int length = end - first, count = std::max(settled - first, 1);
        const float noise = std::accumulate(&noise_[first], &noise_[first] + count, 0.0f) / count;
        span_start_ = first;
        design_.estimator->estimate(
            {1, &length, &noise, plain_ + cell(first), &mean_[cell(first)], &variance_[cell(first)],
             at_least(band_, span_ * channel_size()), at_least(errors_, span_)});
    }

    // E|y - H s|^2 a carrier, the step of expectation maximisation.
    void measure_noise(int symbol)
    {
        const int radius = int(channel_size()) / carriers_ / 2;
        const int active = end_carrier_ - first_carrier_;
        const size_t at = cell(symbol);
        cfloat* residual = at_least(residual_, carriers_);
        std::copy_n(&windowed_[at], carriers_, residual);
        const cfloat* diagonal = band_of(symbol);
        float unknown = 0;
        for (int d = -radius; d <= radius; ++d, diagonal += carriers_)
            for (int k = std::max(first_carrier_, -d); k < std::min(end_carrier_, carriers_ - d);
                 ++k) {
                residual[k + d] -= diagonal[k] * mean_[at + k];
                unknown += std::norm(diagonal[k]) * variance_[at + k];
            }
        const float left = float(energy_of(residual + first_carrier_, active));
        const float noise = (noise_margin * left + unknown) / active;
        noise_[symbol] =
            std::isfinite(noise) ? std::clamp(noise, least_noise, most_noise) : most_noise;
    }

    // The span's estimate of these symbols becomes the frame's.
    void keep(int first, int end)
    {
        std::copy_n(band_of(first), (end - first) * channel_size(),
                    channel_ + first * channel_size());
    }

    // New soft symbols for the open cells.
    void decide(int first, int end)
    {
        const size_t count = end - first, at = cell(first), size = count * carriers_;
        observations_.assign(&windowed_[at], &windowed_[at] + size);
        open_band_.assign(band_of(first), band_of(first) + count * channel_size());
        cancel_known_cells(*design_.detector, count, &mean_[at], &given_variance_[at],
                           observations_.data(), open_band_.data());
        float* prior = &llrs_[first * grid.llrs_per_symbol()];
        extrinsic_.resize(count * grid.llrs_per_symbol());
        design_.detector->detect({count, &rows_[first], observations_.data(), open_band_.data(),
                                  &noise_[first], prior, extrinsic_.data(), nullptr});
        std::copy(extrinsic_.begin(), extrinsic_.end(), prior);
        soft_map(grid, count, &rows_[first], prior, at_least(new_mean_, size),
                 at_least(new_variance_, size));
        for (size_t i = 0; i < size; ++i)
            if (given_variance_[at + i] != 0) {
                mean_[at + i] = new_mean_[i];
                variance_[at + i] = new_variance_[i];
            }
    }

    // The share of these symbols' power that the soft symbols leave unknown.
    float doubt(int first, int end) const
    {
        return std::accumulate(variance_.data() + cell(first), variance_.data() + cell(end), 0.0f) /
               float((end_carrier_ - first_carrier_) * (end - first));
    }

    // The span looks one symbol ahead, at its pilots. Whether it kept the track.
    bool predict(int first_open)
    {
        llrs_.assign(symbols_ * grid.llrs_per_symbol(), 0);
        int hopeless = 0;
        for (int fresh = first_open; fresh < symbols_; fresh += design_.stride) {
            const int stop = std::min(fresh + design_.stride, symbols_);
            const int end = std::min(stop + 1, symbols_), first = std::max(end - span_, 0);
            const int revised = std::max(first_open, fresh - 1);
            for (int iteration = 0; iteration < design_.iterations; ++iteration) {
                estimate_span(first, end, fresh);
                if (iteration == 0) {
                    for (int symbol = first; fresh == first_open && symbol < fresh; ++symbol)
                        measure_noise(symbol);
                    const float before = noise_[std::max(fresh - 1, 0)];
                    for (int symbol = fresh; symbol < stop; ++symbol)
                        noise_[symbol] = before + errors_[symbol - first];
                }
                decide(revised, stop);
                for (int symbol = revised; symbol < stop; ++symbol)
                    measure_noise(symbol);
                if (design_.hurries && doubt(fresh, stop) < settled_doubt)
                    break;
            }
            keep(fresh == first_open ? first : revised, stop);
            hopeless += doubt(fresh, stop) > hopeless_doubt;
            if (hopeless > most_hopeless_stops)
                return false;
        }
        return true;
    }

    // Each span gives the symbols in its middle, and at the frame's ends also those beyond.
    void smooth()
    {
        const int stride = span_ / 2, ahead = (span_ - stride) / 2;
        for (int fresh = 0; fresh < symbols_;) {
            const int end = std::min(std::max(fresh + stride + ahead, span_), symbols_);
            const int first = std::max(end - span_, 0), stop = end < symbols_ ? end - ahead : end;
            estimate_span(first, end, fresh);
            for (int symbol = fresh; symbol < stop; ++symbol)
                measure_noise(symbol);
            keep(fresh, stop);
            fresh = stop;
        }
    }

    SpanTracking design_;
    const int carriers_, span_;
    int first_carrier_, end_carrier_;
    Fft forward_, backward_;

    // The frame in hand.
    int symbols_ = 0;
    const cfloat* plain_ = nullptr;
    cfloat* channel_ = nullptr;
    std::vector<int> rows_;
    Buffer<cfloat> windowed_, mean_;
    Buffer<float> given_variance_, variance_, noise_, llrs_;

    // The span in hand, and the symbols being decided.
    int span_start_ = 0;
    Buffer<cfloat> band_, residual_, observations_, open_band_, new_mean_;
    Buffer<float> errors_, extrinsic_, new_variance_;
};

} // namespace

std::shared_ptr<Estimator> make_span_tracker(SpanTracking design)
{
    return std::make_shared<SpanTracker>(checked(design));
}

} // namespace gr::dispersive
