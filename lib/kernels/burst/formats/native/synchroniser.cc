#include "kernels/burst/formats/native/synchroniser.h"

namespace gr::dispersive
{
namespace
{

// The coherence of a training changes by this much within its length. That of a clean tone does
// not.
constexpr float steady_change = 0.08f;
// An offset of this many bins takes too little of a training out of its band to matter.
constexpr int harmless_bins = 4;
// The true start is nearly always among the two whose training is strongest. Below this SNR no
// header can be read.
constexpr size_t weak_tries = 2;
constexpr float least_promise = 0.12f;

// Noise has a mean |c|^2 of 1 / (bins (blocks - 1)), and twice that under a window. It passes this
// in about one block of 400 in version 1, and of 200 in version 2, which must hear weaker heads.
float threshold(const HeadFormat& head, int antennas)
{
    const float nats = (head.version == 1 ? 6.0f : 5.3f) + 1.2f * (antennas - 1);
    return (head.version == 1 ? 2 : 1) * nats / float(head.bins * (head.blocks() - 1));
}

} // namespace

Synchroniser::Synchroniser(HeadFormat given, const HeadLimits& limits, size_t max_length)
    : head(std::move(given)), search_(head, std::max(limits.max_bins - harmless_bins, 0)),
      reader_(head, limits, max_length), threshold_(threshold(head, limits.antennas)),
      coherence_(limits.antennas)
{
    reset();
}

void Synchroniser::reset()
{
    first_block_ = -(head.blocks() + 1);
    for (std::vector<cfloat>& row : coherence_)
        row.assign(-first_block_, 0);
    next_block_ = 0;
    tried_.clear();
    candidates_.reset();
}

void Synchroniser::search(const SampleHistory& history)
{
    const int64_t done = searched_blocks();
    const int64_t count = history.end() / head.carriers - (head.blocks() - 1) - done;
    if (count <= 0)
        return;
    const int64_t spent = std::min(next_block_, done) - (head.blocks() + 1) - first_block_;
    first_block_ += spent;
    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        std::vector<cfloat>& row = coherence_.at(antenna);
        row.erase(row.begin(), row.begin() + spent);
        row.resize(row.size() + count);
        run(search_, count, history.streams(done * head.carriers)[antenna],
            &row[done - first_block_]);
    }
}

// The furthest that an antenna's coherence has been from this block's, within a training's length.
float Synchroniser::change(size_t antenna, int64_t block) const
{
    const cfloat* now = &coherence_[antenna][block - first_block_];
    float most = 0;
    for (const cfloat* before = now - head.blocks() - 1; before < now; ++before)
        most = std::max(most, std::norm(*before - *now));
    return std::sqrt(most);
}

// Among several antennas, one that hears only a steady tone must not outvote the others.
std::array<cfloat, max_antennas> Synchroniser::fresh_coherence(int64_t block) const
{
    std::array<cfloat, max_antennas> each{};
    for (size_t antenna = 0; antenna < coherence_.size(); ++antenna) {
        const cfloat c = each[antenna] = coherence_[antenna][block - first_block_];
        if (coherence_.size() > 1 && std::norm(c) > threshold_)
            each[antenna] *= std::min(change(antenna, block) / std::sqrt(std::norm(c)), 1.0f);
    }
    return each;
}

// |c|^2 over all antennas. Each counts as much as it repeats, so noise alone takes little away.
float Synchroniser::strength(int64_t block) const
{
    if (coherence_.size() == 1)
        return std::norm(coherence_[0][block - first_block_]);
    cfloat sum = 0;
    float weights = 1e-30f;
    for (const cfloat c : fresh_coherence(block)) {
        sum += c * std::sqrt(std::norm(c));
        weights += std::norm(c);
    }
    return std::norm(sum) / weights;
}

bool Synchroniser::is_peak(int64_t block) const
{
    const float now = strength(block);
    return now > threshold_ && now >= strength(block + 1) &&
           (coherence_.size() > 1 || change(0, block) > steady_change);
}

void Synchroniser::examine(const SampleHistory& history, int64_t block)
{
    const int64_t size = head.carriers, window = block * size, reach = (head.blocks() - 2) * size;
    if (const auto training =
            reader_.match_training(history.streams(window), fresh_coherence(block))) {
        const int64_t first = window + training->phase - reach;
        candidates_ = {first, first, window + reach, *training};
    }
}

// For the head that the reader has just read.
HeadArrival Synchroniser::arrive(const SampleHistory& history, int64_t start, const Header& header)
{
    const HeadReader::Training training = candidates_->training;
    candidates_.reset();
    // Half of a header may pass, so the next training can begin where the rest of it should be.
    next_block_ = start / head.carriers + head.blocks() + 2;
    const auto clock = reader_.follow_clock(history.streams(start), header, training);
    HeadSounding found = reader_.sound(header, training.frequency);
    found.doppler.offset += training.frequency;
    Sounding sounding{found.doppler, found.delay_span, found.levels};
    sounding.responses = found.responses;
    sounding.clock = clock;
    return {header, start + found.centre, sounding};
}

// Once every candidate has failed, so a strong head never pays for this.
std::optional<HeadArrival> Synchroniser::try_weak(const SampleHistory& history)
{
    const Candidates& all = *candidates_;
    promising_.clear();
    for (int64_t start = all.first; start <= all.last; start += head.carriers)
        if (const float snr = reader_.promise(history.streams(start), all.training);
            snr > least_promise)
            promising_.emplace_back(snr, start);
    std::sort(promising_.rbegin(), promising_.rend());
    promising_.resize(std::min(promising_.size(), weak_tries));
    // One training makes several peaks.
    const auto is_past = [&](int64_t start) { return start < all.first - head.carriers; };
    tried_.erase(std::remove_if(tried_.begin(), tried_.end(), is_past), tried_.end());
    for (const auto& candidate : promising_) {
        const int64_t start = candidate.second;
        const auto is_same = [&](int64_t other) { return std::abs(other - start) <= 2; };
        if (std::any_of(tried_.begin(), tried_.end(), is_same))
            continue;
        if (const auto header = reader_.read_weak(history.streams(start), all.training))
            return arrive(history, start, *header);
        tried_.push_back(start);
    }
    return std::nullopt;
}

std::optional<HeadArrival> Synchroniser::next(const SampleHistory& history)
{
    search(history);
    for (;;) {
        while (candidates_ && candidates_->start <= candidates_->last) {
            const int64_t start = candidates_->start;
            if (start + head.samples() > history.end())
                return std::nullopt;
            candidates_->start += head.carriers;
            if (const auto header = reader_.read(history.streams(start), candidates_->training))
                return arrive(history, start, *header);
        }
        if (candidates_)
            if (const std::optional<HeadArrival> arrival = try_weak(history))
                return arrival;
        candidates_.reset();
        if (next_block_ + 1 >= searched_blocks())
            return std::nullopt;
        if (is_peak(next_block_))
            examine(history, next_block_);
        ++next_block_;
    }
}

} // namespace gr::dispersive
