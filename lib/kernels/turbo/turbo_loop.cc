#include "kernels/turbo/turbo_loop.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

#include <algorithm>
#include <utility>

namespace gr::dispersive
{
namespace
{

// Enough symbols to fill the lanes several times over, and few enough to stay in the cache.
constexpr size_t group_symbols = 96, group_cells = 1 << 18;

} // namespace

TurboLoop::TurboLoop(std::shared_ptr<Detector> detector, const std::vector<int>& generators,
                     bool log_map, int iterations)
    : detector_(std::move(detector)), grid_(detector_->grid), decoder_(grid_, generators, log_map),
      iterations_(iterations)
{
    require(iterations > 0, "iterations must be at least 1");
}

const cfloat* TurboLoop::gathered(const cfloat* Reception::* field, size_t size,
                                  Buffer<cfloat>& copy) const
{
    const cfloat* expected = active_[0]->*field;
    const bool contiguous = std::all_of(active_.begin(), active_.end(), [&](Reception* frame) {
        return frame->*field == std::exchange(expected, frame->*field + frame->symbols * size);
    });
    if (contiguous)
        return active_[0]->*field;
    cfloat* to = at_least(copy, rows_.size() * size);
    for (const Reception* frame : active_)
        to = std::copy_n(frame->*field, frame->symbols * size, to);
    return copy.data();
}

void TurboLoop::arrange(const Estimator* estimator)
{
    lengths_.clear();
    frame_noise_.clear();
    rows_.clear();
    noise_.clear();
    for (const Reception* frame : active_) {
        lengths_.push_back(frame->symbols);
        frame_noise_.push_back(frame->noise);
        noise_.insert(noise_.end(), frame->symbols, frame->noise);
        for (int j = 0; j < frame->symbols; ++j)
            rows_.push_back(j % grid_.layout.rows);
    }
    windowed_ = gathered(&Reception::windowed, detector_->observation_size(), windowed_copy_);
    if (estimator)
        plain_ = gathered(&Reception::plain, estimator->observation_size(), plain_copy_);
    else
        channel_ = gathered(&Reception::known_channel, detector_->channel_size(), channel_copy_);
    at_least(prior_, rows_.size() * grid_.llrs_per_symbol());
    at_least(extrinsic_, rows_.size() * grid_.llrs_per_symbol());
}

void TurboLoop::estimate(Estimator& estimator, bool first)
{
    const size_t count = rows_.size(), cells = count * grid_.layout.cells;
    if (!first) {
        // The detector's LLRs are spent, so their buffer takes the posterior ones.
        if (framing().code)
            for (size_t i = 0; i < count * grid_.llrs_per_symbol(); ++i)
                extrinsic_[i] += prior_[i];
        soft_map(grid_, count, rows_.data(), framing().code ? extrinsic_.data() : prior_.data(),
                 at_least(mean_, cells), at_least(variance_, cells));
    }
    cfloat* channel = at_least(channel_copy_, count * estimator.channel_size());
    estimator.estimate({active_.size(), lengths_.data(), frame_noise_.data(), plain_,
                        first ? nullptr : mean_.data(), first ? nullptr : variance_.data(), channel,
                        noise_.data()});
    channel_ = channel;
    float* noise = noise_.data();
    for (const Reception* frame : active_)
        for (int j = 0; j < frame->symbols; ++j)
            *noise++ += frame->noise;
}

void TurboLoop::detect(int iteration)
{
    const size_t cells = grid_.layout.cells, channel_size = detector_->channel_size();
    const bool watched = std::any_of(active_.begin(), active_.end(),
                                     [](const Reception* frame) { return frame->estimates; });
    cfloat* estimates =
        watched || !framing().code ? at_least(estimates_, rows_.size() * cells) : nullptr;
    detector_->detect({rows_.size(), rows_.data(), windowed_, channel_, noise_.data(),
                       iteration ? prior_.data() : nullptr, extrinsic_.data(), estimates});
    size_t at = 0;
    for (Reception* frame : active_) {
        frame->iterations = iteration + 1;
        if (frame->estimates)
            std::copy_n(estimates + at * cells, frame->symbols * cells,
                        frame->estimates[iteration]);
        if (frame->channel)
            std::copy_n(channel_ + at * channel_size, frame->symbols * channel_size,
                        frame->channel);
        at += frame->symbols;
    }
}

void TurboLoop::slice(bool first)
{
    const size_t cells = grid_.layout.cells, bits = grid_.constellation.bits;
    for (size_t i = 0; i < rows_.size() * bits * cells; ++i)
        prior_[i] = std::clamp(extrinsic_[i] + (first ? 0 : prior_[i]), -llr_limit, llr_limit);
    for (size_t symbol = 0; symbol < rows_.size(); ++symbol)
        for (size_t k = 0; k < cells; ++k) {
            const int label = grid_.constellation.nearest(estimates_[symbol * cells + k]);
            for (size_t bit = 0; bit < bits; ++bit)
                extrinsic_[(symbol * bits + bit) * cells + k] = float(1 - 2 * (label >> bit & 1));
        }
}

void TurboLoop::decode(bool wants_feedback)
{
    decodings_.clear();
    size_t at = 0;
    for (const Reception* frame : active_) {
        decodings_.push_back({frame->symbols, &extrinsic_[at], frame->bytes,
                              wants_feedback ? &prior_[at] : nullptr});
        at += frame->symbols * grid_.llrs_per_symbol();
    }
    decoder_.decode(decodings_.data(), decodings_.size());
}

bool TurboLoop::drop_accepted(const Accept& accept)
{
    size_t kept = 0, from = 0, to = 0;
    for (Reception* frame : active_) {
        const size_t size = frame->symbols * grid_.llrs_per_symbol();
        frame->accepted = accept(*frame);
        if (!frame->accepted) {
            if (to != from) {
                std::copy_n(&prior_[from], size, &prior_[to]);
                std::copy_n(&extrinsic_[from], size, &extrinsic_[to]);
            }
            active_[kept++] = frame;
            to += size;
        }
        from += size;
    }
    const bool dropped = kept < active_.size();
    active_.resize(kept);
    return dropped;
}

void TurboLoop::receive(Reception* frames, size_t count, Estimator* estimator, const Accept& accept)
{
    require(!estimator || (estimator->channel_size() == detector_->channel_size() &&
                           estimator->grid.layout.cells == grid_.layout.cells),
            "the estimator and the detector must be made for the same link");
    const FlushDenormals guard;
    const bool coded = framing().code.has_value();
    const size_t enough = std::min(group_symbols, 1 + group_cells / grid_.layout.cells);
    for (size_t next = 0; next < count;) {
        active_.clear();
        for (size_t symbols = 0; next < count && symbols < enough;
             symbols += frames[next++].symbols) {
            require(frames[next].symbols > 0 && frames[next].symbols <= grid_.frame_symbols,
                    "a frame must have 1 to frame_symbols symbols");
            active_.push_back(frames + next);
        }
        arrange(estimator);
        for (int iteration = 0; iteration < iterations_; ++iteration) {
            const bool last = iteration + 1 == iterations_;
            if (estimator)
                estimate(*estimator, iteration == 0);
            detect(iteration);
            if (!coded)
                slice(iteration == 0);
            // Most frames pass a check at once, so those that fail it pay for the feedback.
            const bool optimistic = accept && iteration == 0;
            decode(coded && !last && !optimistic);
            if (accept && drop_accepted(accept) && !active_.empty())
                arrange(estimator);
            if (active_.empty())
                break;
            if (coded && !last && optimistic)
                decode(true);
        }
    }
}

} // namespace gr::dispersive
