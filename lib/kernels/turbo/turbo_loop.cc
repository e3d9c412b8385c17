#include "kernels/turbo/turbo_loop.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::dispersive
{
namespace
{

// Enough symbols to fill the lanes several times over, and few enough to stay in the cache.
constexpr size_t group_symbols = 96, group_cells = 1 << 18;

} // namespace

TurboLoop::TurboLoop(std::vector<Scheme> schemes, int iterations)
    : schemes_(std::move(schemes)), iterations_(iterations)
{
    require(iterations > 0 && !schemes_.empty(), "there must be an iteration and a scheme");
    for (const auto& [member, code] : schemes_) {
        require(member && member->channel_size() == detector().channel_size() &&
                    member->antennas == detector().antennas &&
                    member->grid.layout.is_data == detector().grid.layout.is_data,
                "each scheme needs a detector, and they may differ only in their constellation");
        framings_.emplace_back(member->grid, code);
    }
}

// One field of all active frames in a row. A frame that lacks it gets zeros, unless all do.
template <class T>
const T* TurboLoop::gathered(const T* Reception::* field, size_t size, Buffer<T>& copy) const
{
    const T* expected = active_[0]->*field;
    const bool in_place = std::all_of(active_.begin(), active_.end(), [&](Reception* frame) {
        const T* own = frame->*field;
        return own == std::exchange(expected, own ? own + frame->symbols * size : nullptr);
    });
    if (in_place)
        return active_[0]->*field;
    T* to = at_least(copy, rows_.size() * size);
    for (const Reception* frame : active_)
        to = frame->*field ? std::copy_n(frame->*field, frame->symbols * size, to)
                           : std::fill_n(to, frame->symbols * size, T());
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
        const float *noise = frame->noise.data(), *end = noise + detector_->antennas;
        frame_noise_.insert(frame_noise_.end(), noise, end);
        for (int j = 0; j < frame->symbols; ++j) {
            rows_.push_back(j % detector_->grid.layout.rows);
            noise_.insert(noise_.end(), noise, end);
        }
    }
    windowed_ = gathered(&Reception::windowed, detector_->observation_size(), windowed_copy_);
    if (estimator)
        plain_ = gathered(&Reception::plain, estimator->observation_size(), plain_copy_);
    else
        channel_ = gathered(&Reception::known_channel, detector_->channel_size(), channel_copy_);
    carrier_noise_ =
        gathered(&Reception::carrier_noise, detector_->observation_size(), carrier_noise_copy_);
    require(!carrier_noise_ || (detector_->takes_carrier_noise() &&
                                (!estimator || estimator->takes_carrier_noise())),
            "this detector or estimator cannot take noise that differs by carrier");
    at_least(prior_, rows_.size() * detector_->grid.llrs_per_symbol());
    at_least(extrinsic_, rows_.size() * detector_->grid.llrs_per_symbol());
}

void TurboLoop::estimate(Estimator& estimator, bool first)
{
    const size_t count = rows_.size(), cells = count * detector_->grid.layout.cells;
    if (!first) {
        // The detector's LLRs are spent, so their buffer takes the posterior ones.
        if (framing_->code->corrects())
            for (size_t i = 0; i < count * detector_->grid.llrs_per_symbol(); ++i)
                extrinsic_[i] += prior_[i];
        soft_map(detector_->grid, count, rows_.data(),
                 framing_->code->corrects() ? extrinsic_.data() : prior_.data(),
                 at_least(mean_, cells), at_least(variance_, cells));
    }
    cfloat* channel = at_least(channel_copy_, count * estimator.channel_size());
    estimator.estimate({active_.size(), lengths_.data(), frame_noise_.data(), plain_,
                        first ? nullptr : mean_.data(), first ? nullptr : variance_.data(), channel,
                        noise_.data(), carrier_noise_});
    channel_ = channel;
    float* noise = noise_.data();
    for (const Reception* frame : active_)
        for (int j = 0; j < frame->symbols; ++j)
            for (int antenna = 0; antenna < estimator.antennas; ++antenna)
                *noise++ += frame->noise[antenna];
}

void TurboLoop::detect(int iteration)
{
    const size_t cells = detector_->grid.layout.cells, channel_size = detector_->channel_size();
    const bool watched = std::any_of(active_.begin(), active_.end(),
                                     [](const Reception* frame) { return frame->estimates; });
    cfloat* estimates = watched || !framing_->code->corrects()
                            ? at_least(estimates_, rows_.size() * cells)
                            : nullptr;
    detector_->detect({rows_.size(), rows_.data(), windowed_, channel_, noise_.data(),
                       iteration ? prior_.data() : nullptr, extrinsic_.data(), estimates,
                       carrier_noise_});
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
    const size_t cells = detector_->grid.layout.cells, bits = detector_->grid.constellation.bits;
    for (size_t i = 0; i < rows_.size() * bits * cells; ++i)
        prior_[i] = std::clamp(extrinsic_[i] + (first ? 0 : prior_[i]), -llr_limit, llr_limit);
    for (size_t symbol = 0; symbol < rows_.size(); ++symbol)
        for (size_t k = 0; k < cells; ++k) {
            const int label = detector_->grid.constellation.nearest(estimates_[symbol * cells + k]);
            for (size_t bit = 0; bit < bits; ++bit)
                extrinsic_[(symbol * bits + bit) * cells + k] = float(1 - 2 * (label >> bit & 1));
        }
}

void TurboLoop::decode(int iteration, const Accept& accept)
{
    const bool wants_feedback = framing_->code->corrects() && iteration + 1 < iterations_;
    decodings_.clear();
    size_t at = 0;
    for (size_t i = 0; i < active_.size(); ++i) {
        const Reception& frame = *active_[i];
        decodings_.push_back({frame.symbols, &extrinsic_[at],
                              wants_feedback ? &prior_[at] : nullptr, frame.bytes, iteration,
                              slots_[i]});
        at += frame.symbols * detector_->grid.llrs_per_symbol();
    }
    const Check check = [&](size_t index) { return accept(*active_[index]); };
    const Check none;
    framing_->decode(decodings_.data(), decodings_.size(), accept ? check : none);
}

bool TurboLoop::drop_accepted()
{
    size_t kept = 0, from = 0, to = 0;
    for (size_t i = 0; i < active_.size(); ++i) {
        const size_t size = active_[i]->symbols * detector_->grid.llrs_per_symbol();
        active_[i]->accepted = decodings_[i].passed;
        if (!active_[i]->accepted) {
            if (to != from) {
                std::copy_n(&prior_[from], size, &prior_[to]);
                std::copy_n(&extrinsic_[from], size, &extrinsic_[to]);
            }
            slots_[kept] = slots_[i];
            active_[kept++] = active_[i];
            to += size;
        }
        from += size;
    }
    const bool dropped = kept < active_.size();
    active_.resize(kept);
    return dropped;
}

void TurboLoop::iterate(Estimator* estimator, const Accept& accept)
{
    slots_.resize(active_.size());
    std::iota(slots_.begin(), slots_.end(), 0);
    arrange(estimator);
    for (int iteration = 0; iteration < iterations_ && !active_.empty(); ++iteration) {
        if (estimator)
            estimate(*estimator, iteration == 0);
        detect(iteration);
        if (!framing_->code->corrects())
            slice(iteration == 0);
        decode(iteration, accept);
        if (drop_accepted() && !active_.empty())
            arrange(estimator);
    }
    active_.clear();
}

void TurboLoop::receive(Reception* frames, size_t count, Estimator* estimator, const Accept& accept)
{
    const Grid& grid = detector().grid;
    require(!estimator || (estimator->channel_size() == detector().channel_size() &&
                           estimator->antennas == detector().antennas &&
                           estimator->grid.layout.cells == grid.layout.cells),
            "the estimator and the detector must be made for the same link");
    for (const Reception* frame = frames; frame != frames + count; ++frame) {
        require(frame->symbols > 0 && frame->symbols <= grid.frame_symbols,
                "a frame must have 1 to frame_symbols symbols");
        require(frame->scheme < schemes_.size(), "a frame must name one of the schemes");
    }
    const FlushDenormals guard;
    const size_t enough = std::min(group_symbols, 1 + group_cells / grid.layout.cells);
    for (size_t scheme = 0; scheme < schemes_.size(); ++scheme) {
        detector_ = schemes_[scheme].detector.get();
        framing_ = &framings_[scheme];
        for (size_t next = 0; next < count;) {
            active_.clear();
            for (size_t symbols = 0; next < count && symbols < enough; ++next)
                if (frames[next].scheme == scheme) {
                    active_.push_back(frames + next);
                    symbols += frames[next].symbols;
                }
            if (!active_.empty())
                iterate(estimator, accept);
        }
    }
}

} // namespace gr::dispersive
