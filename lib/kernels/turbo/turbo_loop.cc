#include "kernels/turbo/turbo_loop.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"
#include "kernels/detect/iterating.h"
#include "kernels/turbo/known_cells.h"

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
    const size_t cells = detector_->grid.layout.cells;
    known_mean_ = gathered(&Reception::known_mean, cells, known_mean_copy_);
    known_variance_ = gathered(&Reception::known_variance, cells, known_variance_copy_);
    at_least(prior_, rows_.size() * detector_->grid.llrs_per_symbol());
    at_least(extrinsic_, rows_.size() * detector_->grid.llrs_per_symbol());
}

// The soft symbols for the estimator.
void TurboLoop::feed_back(size_t count)
{
    const size_t cells = count * detector_->grid.layout.cells;
    // The detector's LLRs are spent, so their buffer takes the posterior ones.
    if (framing_->code->corrects())
        for (size_t i = 0; i < count * detector_->grid.llrs_per_symbol(); ++i)
            extrinsic_[i] += prior_[i];
    soft_map(detector_->grid, count, rows_.data(),
             framing_->code->corrects() ? extrinsic_.data() : prior_.data(), at_least(mean_, cells),
             at_least(variance_, cells));
    if (iterating_)
        iterating_->make_extrinsic(count, rows_.data(), decides_alone_ ? nullptr : prior_.data(),
                                   estimates_.data(), mean_.data(), variance_.data());
    for (size_t i = 0; known_mean_ && i < cells; ++i)
        if (known_variance_[i] == 0) {
            mean_[i] = known_mean_[i];
            variance_[i] = 0;
        }
}

void TurboLoop::estimate(Estimator& estimator, bool first)
{
    const size_t count = rows_.size();
    if (!first)
        feed_back(count);
    // A frame that is alone gets its estimate without a copy.
    cfloat* channel = active_.size() == 1 && active_[0]->channel && !known_mean_
                          ? active_[0]->channel
                          : at_least(channel_copy_, count * estimator.channel_size());
    estimator.estimate({active_.size(), lengths_.data(), frame_noise_.data(), plain_,
                        first ? known_mean_ : mean_.data(),
                        first ? known_variance_ : variance_.data(), channel, noise_.data(),
                        carrier_noise_});
    channel_ = channel;
    float* noise = noise_.data();
    for (const Reception* frame : active_)
        for (int j = 0; j < frame->symbols; ++j)
            for (int antenna = 0; antenna < estimator.antennas; ++antenna)
                *noise++ += frame->noise[antenna];
}

// Whether all are. Those that share the iteration with others go through it with a finite noise.
bool TurboLoop::mark_lost(int iteration)
{
    is_lost_.clear();
    float* noise = noise_.data();
    for (Reception* frame : active_) {
        float* const end = noise + frame->symbols * detector_->antennas;
        is_lost_.push_back(std::find(noise, end, INFINITY) != end);
        frame->lost = is_lost_.back();
        std::replace(noise, end, INFINITY, 1.0f);
        noise = end;
        frame->iterations = iteration + 1;
    }
    return std::find(is_lost_.begin(), is_lost_.end(), false) == is_lost_.end();
}

void TurboLoop::detect(int iteration)
{
    const size_t cells = detector_->grid.layout.cells, channel_size = detector_->channel_size();
    const bool watched = std::any_of(active_.begin(), active_.end(), [=](const Reception* frame) {
        return frame->estimates && frame->estimates[iteration];
    });
    cfloat* estimates = watched || iterating_ || !framing_->code->corrects()
                            ? at_least(estimates_, rows_.size() * cells)
                            : nullptr;
    const cfloat* observations = windowed_;
    if (known_mean_) {
        open_windowed_.assign(windowed_, windowed_ + rows_.size() * detector_->observation_size());
        observations = open_windowed_.data();
        cancel_known_cells(*detector_, rows_.size(), known_mean_, known_variance_,
                           open_windowed_.data(), channel_copy_.data());
    }
    detector_->detect({rows_.size(), rows_.data(), observations, channel_, noise_.data(),
                       iteration && !decides_alone_ ? prior_.data() : nullptr, extrinsic_.data(),
                       estimates, carrier_noise_});
    size_t at = 0;
    for (Reception* frame : active_) {
        if (frame->estimates && frame->estimates[iteration])
            std::copy_n(estimates + at * cells, frame->symbols * cells,
                        frame->estimates[iteration]);
        if (frame->channel && frame->channel != channel_)
            std::copy_n(channel_ + at * channel_size, frame->symbols * channel_size,
                        frame->channel);
        at += frame->symbols;
    }
}

// Leaves values with the signs of the nearest points' bits in place of the extrinsic LLRs.
void TurboLoop::slice(int iteration)
{
    const Constellation& constellation = detector_->grid.constellation;
    const size_t cells = detector_->grid.layout.cells, bits = constellation.bits;
    const bool adds = iteration && !decides_alone_;
    for (size_t i = 0; iteration + 1 < iterations_ && i < rows_.size() * bits * cells; ++i)
        prior_[i] = std::clamp(extrinsic_[i] + (adds ? prior_[i] : 0), -llr_limit, llr_limit);
    for (size_t symbol = 0; symbol < rows_.size(); ++symbol) {
        const cfloat* estimates = &estimates_[symbol * cells];
        float* signs = &extrinsic_[symbol * bits * cells];
        // The bits of BPSK and QPSK are the signs of the two parts.
        for (size_t bit = 0; bits <= 2 && bit < bits; ++bit)
            for (size_t k = 0; k < cells; ++k)
                signs[bit * cells + k] = bit ? estimates[k].imag() : estimates[k].real();
        for (size_t k = 0; bits > 2 && k < cells; ++k) {
            const int label = constellation.nearest(estimates[k]);
            for (size_t bit = 0; bit < bits; ++bit)
                signs[bit * cells + k] = float(1 - 2 * (label >> bit & 1));
        }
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
                              slots_[i], false, frame.places});
        at += frame.symbols * detector_->grid.llrs_per_symbol();
    }
    const Check check = [&](size_t index) { return !is_lost_[index] && accept(*active_[index]); };
    const Check none;
    framing_->decode(decodings_.data(), decodings_.size(), accept ? check : none);
}

bool TurboLoop::drop_finished()
{
    size_t kept = 0, from = 0, to = 0;
    for (size_t i = 0; i < active_.size(); ++i) {
        const size_t size = active_[i]->symbols * detector_->grid.llrs_per_symbol();
        active_[i]->accepted = decodings_[i].passed && !is_lost_[i];
        if (!active_[i]->accepted && !is_lost_[i]) {
            if (to != from) {
                std::copy_n(&prior_[from], size, &prior_[to]);
                std::copy_n(&extrinsic_[from], size, &extrinsic_[to]);
                if (const size_t bits = detector_->grid.constellation.bits; iterating_)
                    std::copy_n(&estimates_[from / bits], size / bits, &estimates_[to / bits]);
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
    iterating_ = dynamic_cast<IteratingDetector*>(detector_);
    decides_alone_ = iterating_ && !framing_->code->corrects();
    const int rounds = decides_alone_ && !estimator ? 1 : iterations_;
    for (int iteration = 0; iteration < rounds && !active_.empty(); ++iteration) {
        if (estimator)
            estimate(*estimator, iteration == 0);
        if (mark_lost(iteration))
            break;
        detect(iteration);
        if (!framing_->code->corrects())
            slice(iteration);
        decode(iteration, accept);
        if (drop_finished() && !active_.empty())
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
        require(!frame->known_mean == !frames->known_mean &&
                    !frame->known_mean == !frame->known_variance &&
                    (estimator || !frame->known_mean),
                "known cells need a mean, a variance and an estimator, in all frames or in none");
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
