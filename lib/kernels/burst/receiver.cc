#include "kernels/burst/receiver.h"

#include "kernels/core/denormals.h"

namespace gr::dispersive
{
namespace
{

// False headers mostly promise long frames, so of more than these the last to end is given up.
constexpr size_t most_pending = 4;

} // namespace

BurstReceiver::BurstReceiver(std::shared_ptr<BurstFormat> format,
                             std::shared_ptr<BurstFormat> scout, ChannelBank bank, bool monitor)
    : format_(std::move(format)), decoder_(format_, std::move(bank), monitor),
      without_drift_(*format_, decoder_), second_look_(std::move(scout), decoder_),
      depth_(format_->traits.looks_back + SecondLook::depth(*format_) + decoder_.longest_advance() +
             decoder_.size(format_->traits.most_symbols) +
             2 * slack(format_->traits.looks_back + decoder_.size(format_->traits.most_symbols))),
      history_(depth_, chunk, decoder_.antennas()),
      front_end_(std::make_unique<FrontEnd>(FrontEndPlan{}, antennas()))
{
}

void BurstReceiver::use_front_end(const FrontEndPlan& plan)
{
    front_end_ = std::make_unique<FrontEnd>(plan, antennas());
    reset();
}

void BurstReceiver::hand_over(Packet packet, const Deliver& deliver) const
{
    Burst& burst = packet.burst;
    for (int64_t* position :
         {&burst.position, &burst.found_at, &burst.frame_start, &burst.payload_start, &packet.end})
        *position = front_end_->input_position(*position);
    deliver(packet);
}

int64_t BurstReceiver::end_of(const Burst& burst) const
{
    return burst.frame_start + int64_t(decoder_.size(burst.symbols));
}

// How much sooner or later than this many samples a clock error may end a frame.
int64_t BurstReceiver::slack(size_t samples) const
{
    const BurstFormat::Traits& traits = format_->traits;
    return int64_t(std::ceil(samples * traits.max_clock / (1 - traits.max_clock))) +
           int64_t(traits.clock_reach);
}

int64_t BurstReceiver::slack(const Burst& burst) const
{
    return slack(std::max<int64_t>(end_of(burst) - burst.found_at, 0));
}

const uint8_t* BurstReceiver::read_header(const Burst& burst)
{
    header_.burst = burst;
    header_.samples = history_.streams(burst.frame_start);
    decoder_.decode(&header_, 1);
    return header_.packet.contents ? header_.bytes.data() : nullptr;
}

void BurstReceiver::await(const Burst& burst)
{
    if (format_->traits.trusts_headers)
        pending_.clear();
    const auto is_later = [&](const Burst& other) { return end_of(other) > end_of(burst); };
    pending_.insert(std::find_if(pending_.begin(), pending_.end(), is_later), burst);
    if (pending_.size() > most_pending)
        pending_.pop_back();
}

// A frame waits for its latest possible end, unless the next burst shows that it is over.
void BurstReceiver::collect(int64_t until, bool is_interrupted)
{
    while (!pending_.empty()) {
        const int64_t end = end_of(pending_[0]), spare = slack(pending_[0]);
        if ((is_interrupted ? end - spare : end + spare) > until)
            break;
        const int64_t first = pending_[0].frame_start - spare;
        at_least(sources_, complete_ + 1)[complete_].arrived = {
            history_.streams(first), first,
            size_t(std::max<int64_t>(std::min(end + spare, until) - first, 0))};
        Frame& frame = at_least(frames_, complete_ + 1)[complete_];
        frame.burst = pending_[0];
        frame.samples = history_.streams(frame.burst.frame_start);
        ++complete_;
        pending_.erase(pending_.begin());
    }
}

void BurstReceiver::accept(const Burst& burst)
{
    ++headers_;
    second_look_.pass_over(burst);
    collect(std::min(burst.found_at, history_.end()), true);
    if (burst.symbols > 0)
        await(burst);
}

void BurstReceiver::look_again(std::optional<int64_t> gap_end)
{
    while (const std::optional<Burst> burst = second_look_.find(history_, gap_end))
        accept(*burst);
}

void BurstReceiver::take_in(const Deliver& deliver, bool is_last)
try {
    const FlushDenormals guard;
    const ReadFrame read = [this](const Burst& header) { return read_header(header); };
    while (const std::optional<Burst> burst = format_->find(history_, read)) {
        look_again(burst->position);
        accept(*burst);
    }
    look_again(is_last ? std::optional(history_.end()) : std::nullopt);
    collect(history_.end(), false);
    for (size_t i = 0; i < complete_; ++i)
        decoder_.follow_clock(frames_[i], sources_[i].arrived, sources_[i].straightened);
    decoder_.decode(frames_.data(), complete_);
    for (size_t i = 0; i < complete_; ++i) {
        const Stretch& arrived = sources_[i].arrived;
        const Packet packet = without_drift_(frames_[i], arrived);
        hand_over(second_look_.retry(history_, packet, arrived.first + int64_t(arrived.count)),
                  deliver);
    }
    complete_ = 0;
} catch (...) {
    reset();
    throw;
}

void BurstReceiver::append(const Piece& piece, const Deliver& deliver)
{
    for (size_t done = 0; done < piece.count; done += chunk) {
        history_.append(piece.rows.data(), done, std::min(chunk, piece.count - done));
        take_in(deliver);
    }
}

void BurstReceiver::push(const cfloat* const* samples, size_t count, const Deliver& deliver)
{
    for (size_t done = 0; done < count; done += chunk) {
        Piece piece{{}, std::min(chunk, count - done)};
        for (int antenna = 0; antenna < antennas(); ++antenna)
            piece.rows[antenna] = samples[antenna] + done;
        append(front_end_->push(piece, false), deliver);
    }
}

void BurstReceiver::push_silence(size_t count, const Deliver& deliver)
{
    const std::vector<cfloat> zeros(count);
    Piece silence{{}, count};
    silence.rows.fill(zeros.data());
    append(silence, deliver);
}

void BurstReceiver::finish(const Deliver& deliver)
{
    append(front_end_->push({}, true), deliver);
    push_silence(format_->traits.looks_ahead, deliver);
    take_in(deliver, true);
    size_t silence = 0;
    for (const Burst& burst : pending_)
        if (const size_t missing = end_of(burst) + slack(burst) - history_.end();
            2 * missing < decoder_.size(burst.symbols) + 2 * slack(burst))
            silence = missing;
    push_silence(silence, deliver);

    const std::vector<Burst> cut = pending_;
    reset();
    if (format_->traits.reports_cut)
        for (const Burst& burst : cut)
            hand_over({burst, end_of(burst), {}}, deliver);
}

void BurstReceiver::reset()
{
    pending_.clear();
    complete_ = 0;
    format_->reset();
    second_look_.reset();
    history_.reset();
    front_end_->reset();
}

} // namespace gr::dispersive
