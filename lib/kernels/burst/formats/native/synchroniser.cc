#include "kernels/burst/formats/native/synchroniser.h"

namespace gr::dispersive
{
namespace
{

// The coherence of a training changes within this many blocks. That of a clean tone does not.
constexpr int steady_blocks = 7;
constexpr float steady_change = 0.08f;

} // namespace

// Noise passes the threshold in about one block of 3,000.
Synchroniser::Synchroniser(HeadFormat given, int max_bins, float max_delay_span)
    : head(std::move(given)), search_(head), reader_(head, max_bins, max_delay_span),
      threshold_(3.2f / head.bins)
{
    reset();
}

void Synchroniser::reset()
{
    coherence_.assign(steady_blocks, 0);
    first_block_ = -steady_blocks;
    next_block_ = 0;
    candidates_.reset();
}

void Synchroniser::search(const SampleHistory& history)
{
    const int64_t done = first_block_ + int64_t(coherence_.size());
    const int64_t count = history.end() / head.carriers - (PeriodSearch::blocks - 1) - done;
    if (count <= 0)
        return;
    const int64_t spent = std::min(next_block_, done) - steady_blocks - first_block_;
    coherence_.erase(coherence_.begin(), coherence_.begin() + spent);
    first_block_ += spent;
    coherence_.resize(coherence_.size() + count);
    run(search_, count, history.at(done * head.carriers), &coherence_[done - first_block_]);
}

bool Synchroniser::is_peak(int64_t block) const
{
    const cfloat* now = &coherence_[block - first_block_];
    return std::norm(*now) > threshold_ && std::norm(*now) >= std::norm(now[1]) &&
           std::any_of(now - steady_blocks, now, [&](cfloat before) {
               return std::norm(before - *now) > steady_change * steady_change;
           });
}

void Synchroniser::examine(const SampleHistory& history, int64_t block)
{
    const int64_t size = head.carriers, window = block * size;
    const auto training =
        reader_.match_training(history.at(window), coherence_[block - first_block_]);
    if (training)
        candidates_ = {window + training->phase - 4 * size, window + 4 * size, training->frequency};
}

std::optional<Arrival> Synchroniser::next(const SampleHistory& history)
{
    search(history);
    for (;;) {
        while (candidates_ && candidates_->start <= candidates_->last) {
            const auto [start, last, frequency] = *candidates_;
            if (start + head.samples() > history.end())
                return std::nullopt;
            candidates_->start += head.carriers;
            if (const auto header = reader_.read(history.at(start), frequency)) {
                candidates_.reset();
                next_block_ = (start + head.samples()) / head.carriers;
                HeadSounding found = reader_.sound(*header, frequency);
                found.doppler.offset += frequency;
                return Arrival{
                    *header, start + found.centre, {found.doppler, found.delay_span, found.noise}};
            }
        }
        candidates_.reset();
        if (next_block_ + 1 >= first_block_ + int64_t(coherence_.size()))
            return std::nullopt;
        if (is_peak(next_block_))
            examine(history, next_block_);
        ++next_block_;
    }
}

} // namespace gr::dispersive
