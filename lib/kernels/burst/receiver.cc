#include "kernels/burst/receiver.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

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

void BurstReceiver::use_helpers(std::vector<std::shared_ptr<BurstReceiver>> helpers)
{
    const auto reader_of = [](BurstReceiver* receiver) -> Crew::Read {
        return [receiver](const auto&... given) { receiver->read_frames(given...); };
    };
    std::vector<Crew::Read> readers{reader_of(this)};
    for (const auto& helper : helpers) {
        require(helper && helper.get() != this && helper->depth_ == depth_ &&
                    helper->antennas() == antennas(),
                "each helper must be another receiver of the same link");
        helper->decoder_.limit_effort(effort_);
        readers.push_back(reader_of(helper.get()));
    }
    reset();
    crew_ = helpers.empty() ? nullptr : std::make_unique<Crew>(std::move(readers));
    helpers_ = std::move(helpers);
}

void BurstReceiver::limit_effort(double seconds_per_sample, Effort::Clock clock)
{
    reset();
    effort_ = std::make_shared<Effort>(seconds_per_sample, chunk / 2, std::move(clock));
    decoder_.limit_effort(effort_);
    for (const auto& helper : helpers_)
        helper->decoder_.limit_effort(effort_);
}

size_t BurstReceiver::depth() const
{
    const int64_t in_work = is_busy() ? history_.end() - *crew_->oldest() : 0;
    return front_end_->input_position(std::max<int64_t>(depth_, in_work) + 1) +
           front_end_->latency();
}

Deliver BurstReceiver::in_input_positions(const Deliver& deliver) const
{
    return [this, &deliver](Packet packet) {
        for (int64_t* position : packet.burst.positions())
            *position = front_end_->input_position(*position);
        packet.end = front_end_->input_position(packet.end);
        deliver(packet);
    };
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
    return decoder_.decode_header(header_);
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
        const size_t count = size_t(std::max<int64_t>(std::min(end + spare, until) - first, 0));
        arrived_.push_back({pending_[0], first, count});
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

Packet BurstReceiver::with_retries(const SampleHistory& history, const Frame& frame,
                                   const Stretch& arrived)
{
    const auto is_settled = [this](Packet& packet) {
        packet.was_cut_short |= !packet.contents && decoder_.is_effort_spent();
        return packet.contents || packet.was_cut_short;
    };
    Packet packet = frame.packet;
    if (!is_settled(packet))
        packet = without_drift_(frame, arrived);
    if (!is_settled(packet))
        packet = second_look_.retry(history, packet, arrived.first + int64_t(arrived.count));
    return packet;
}

// Uses nothing that the search keeps, so a helper gives the same packets.
void BurstReceiver::read_frames(const SampleHistory& history, const std::vector<Arrival>& arrivals,
                                const Deliver& deliver)
{
    const FlushDenormals guard;
    Frame* frames = at_least(frames_, arrivals.size());
    Source* sources = at_least(sources_, arrivals.size());
    for (size_t i = 0; i < arrivals.size(); ++i) {
        const auto& [burst, first, count] = arrivals[i];
        sources[i].arrived = {history.streams(first), first, count};
        frames[i].burst = burst;
        frames[i].samples = history.streams(burst.frame_start);
        decoder_.follow_clock(frames[i], sources[i].arrived, sources[i].straightened);
    }
    decoder_.decode(frames, arrivals.size());
    for (size_t i = 0; i < arrivals.size(); ++i)
        deliver(with_retries(history, frames[i], sources[i].arrived));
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
    const Deliver hand_over = in_input_positions(deliver);
    if (!crew_)
        read_frames(history_, arrived_, hand_over);
    else if (!arrived_.empty())
        crew_->add(history_, arrived_[0].first - int64_t(depth_), arrived_, hand_over);
    if (crew_)
        crew_->deliver_finished(hand_over);
    arrived_.clear();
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
    // Each job for a helper costs a copy of the history.
    const size_t step = crew_ ? chunk : std::min(chunk, format_->traits.most_at_once);
    for (size_t first = 0; first < count; first += chunk) {
        const size_t end = std::min(first + chunk, count);
        const Effort::Shift shift(effort_.get(), end - first);
        for (size_t done = first; done < end; done += step) {
            Piece piece{{}, std::min(step, end - done)};
            for (int antenna = 0; antenna < antennas(); ++antenna)
                piece.rows[antenna] = samples[antenna] + done;
            append(front_end_->push(piece, false), deliver);
        }
    }
}

void BurstReceiver::catch_up(const Deliver& deliver)
try {
    const Effort::Shift shift(effort_.get(), 0);
    if (crew_)
        crew_->advance(in_input_positions(deliver));
} catch (...) {
    reset();
    throw;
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
    while (is_busy())
        catch_up(deliver);

    const std::vector<Burst> cut = pending_;
    reset();
    if (format_->traits.reports_cut)
        for (const Burst& burst : cut)
            in_input_positions(deliver)({burst, end_of(burst), {}});
}

void BurstReceiver::reset()
{
    pending_.clear();
    arrived_.clear();
    if (crew_)
        crew_->abandon();
    if (effort_)
        effort_->reset();
    format_->reset();
    second_look_.reset();
    history_.reset();
    front_end_->reset();
}

} // namespace gr::dispersive
