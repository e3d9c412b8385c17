#include "kernels/burst/interference/second_look.h"

namespace gr::dispersive
{
namespace
{

// In lags. Windows overlap by one, so each head lies wholly within some window.
constexpr int64_t window = 3;
// A window's spectrum is taken if its power differs by this factor from that of the last one with
// a plain spectrum, and at the latest after this many.
constexpr float power_change = 1.25f;
constexpr int most_unglanced = 32;
// In lags. Interference counts as present for this long, since a short gap may not show it.
constexpr int64_t wariness = 4;
// They show a spur 23 dB below the signal, and leave 39 dB less than the signal of it.
constexpr int64_t spur_samples = 8192;
// Many spurs may hide a head and show in no window, so they are sought this often in any case.
constexpr int64_t spur_interval = 32 * spur_samples;

Burst moved(Burst burst, int64_t by)
{
    for (int64_t* at : burst.positions())
        *at += by;
    return burst;
}

// With its head, and at the slowest clock.
size_t longest_packet(const BurstFormat& format, const FrameDecoder& decoder)
{
    const BurstFormat::Traits& traits = format.traits;
    const size_t samples = decoder.size(traits.most_symbols) + traits.looks_back;
    return size_t(std::ceil(samples / (1 - traits.max_clock))) + traits.clock_reach;
}

} // namespace

SecondLook::SecondLook(std::shared_ptr<BurstFormat> scout, FrameDecoder& decoder)
    : scout_(std::move(scout)), decoder_(decoder), without_drift_(*scout_, decoder),
      lag_(int64_t(scout_->traits.looks_back)),
      most_samples_(std::max<size_t>(window * lag_, longest_packet(*scout_, decoder) + lag_ / 8)),
      excisor_(decoder.carriers(), decoder.band()), silence_(lag_), losses_(decoder.antennas()),
      cleaned_(lag_ + decoder.longest_advance(), most_samples_ + lag_, decoder.antennas())
{
    frame_.losses = losses_.data();
}

// Narrow interference that hides a head has changed the power, or was there before. So the
// spectrum, which costs the most, is seldom taken of a quiet stream.
bool SecondLook::suspects(const SampleHistory& history, int64_t first, int64_t end)
{
    const size_t count = size_t(end - first);
    const bool is_due = first < wary_until_ || ++unglanced_ >= most_unglanced;
    if (is_due)
        unglanced_ = 0;
    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        const cfloat* samples = history.streams(first)[antenna];
        const auto [power, is_uneven] = excisor_.loudness(samples, count);
        float& known = quiet_powers_[antenna];
        is_uneven_ = is_uneven;
        if (is_uneven)
            return true;
        if (!is_due && power <= power_change * known && known <= power_change * power)
            continue;
        if (excisor_.has_peak(samples, count))
            return true;
        known = power;
    }
    return false;
}

// Whether there was any interference.
bool SecondLook::clean(const SampleHistory& history, int64_t first, int64_t end, bool faint,
                       size_t longest_crash)
{
    count_ = size_t(end - first);
    at_least(samples_, count_ * history.antennas);
    for (int antenna = 0; antenna < history.antennas; ++antenna)
        excisor_.clean(history.streams(first)[antenna], count_, faint, longest_crash,
                       &samples_[antenna * count_], losses_[antenna]);
    return std::any_of(losses_.begin(), losses_.end(), std::mem_fn(&Losses::any));
}

void SecondLook::restart_scout()
{
    std::array<const cfloat*, max_antennas> rows{};
    for (int antenna = 0; antenna < cleaned_.antennas; ++antenna)
        rows[antenna] = &samples_[antenna * count_];
    scout_->reset();
    cleaned_.reset();
    cleaned_.append(rows.data(), 0, count_);
}

const uint8_t* SecondLook::read_header(const Burst& burst)
{
    frame_.burst = burst;
    frame_.samples = cleaned_.streams(burst.frame_start);
    return decoder_.decode_header(frame_);
}

Packet SecondLook::read_body(const Burst& burst)
{
    const int64_t first = burst.frame_start - int64_t(scout_->traits.clock_reach);
    const Stretch arrived{cleaned_.streams(first), first, size_t(cleaned_.end() - first)};
    frame_.burst = burst;
    frame_.samples = cleaned_.streams(burst.frame_start);
    decoder_.follow_clock(frame_, arrived, straightened_);
    decoder_.decode(&frame_, 1);
    return without_drift_(frame_, arrived);
}

std::optional<Burst> SecondLook::next_burst()
{
    return scout_->find(cleaned_, [this](const Burst& header) { return read_header(header); });
}

void SecondLook::pass_over(const Burst& burst)
{
    // Interference makes false headers, which would hide the true one and the heads in their
    // frames.
    if (scout_->traits.trusts_headers || burst.position >= wary_until_) {
        const size_t length = decoder_.size(burst.symbols) - decoder_.size(0);
        looked_ = std::max({looked_, burst.payload_start, burst.frame_start + int64_t(length)});
    } else if (burst.position == found_) {
        looked_ = std::max(looked_, burst.payload_start);
    } else {
        doubted_ = burst;
        looked_ = std::max(burst.position - lag_ / 2, last_head_end_);
    }
    last_head_end_ = std::max(last_head_end_, burst.payload_start);
}

void SecondLook::reset()
{
    looked_ = last_head_end_ = spurs_until_ = spurs_due_ = 0;
    found_ = INT64_MIN;
    doubted_.reset();
    wary_until_ = lag_;
    unglanced_ = 0;
    quiet_powers_ = {};
}

std::optional<Burst> SecondLook::find(const SampleHistory& history, std::optional<int64_t> gap_end)
{
    const int64_t known = gap_end.value_or(history.end() - lag_);
    // A head takes up about half a lag.
    while (known - looked_ >= (gap_end ? lag_ / 2 : window * lag_)) {
        const int64_t first = looked_, end = std::min(first + window * lag_, known);
        // A gap's edges hold the tails of the bursts around it, which would look like crashes.
        const bool is_disturbed = suspects(history, first + lag_ / 16, end - lag_ / 16) &&
                                  clean(history, first, end, false, 3 * lag_ / 8);
        if (is_disturbed)
            wary_until_ = end + wariness * lag_;
        const auto search = [this] {
            restart_scout();
            return next_burst();
        };
        std::optional<Burst> burst = is_disturbed ? search() : std::nullopt;
        if (!burst && (is_uneven_ || end < spurs_until_ || end >= spurs_due_)) {
            spurs_due_ = end < spur_samples ? end : end + spur_interval;
            if (cancel_spurs(history, first, end) && (burst = search()))
                spurs_until_ = end + spur_interval / 8;
        }
        if (burst) {
            burst = moved(*burst, first);
            looked_ = std::max(looked_ + lag_ / 8, burst->payload_start);
            // With the same length, retry() reads it again.
            if (doubted_ && doubted_->symbols == burst->symbols &&
                std::abs(doubted_->position - burst->position) < lag_ / 8)
                continue;
            found_ = burst->position;
            return burst;
        }
        looked_ = end - first == window * lag_ ? end - lag_ : end;
    }
    return {};
}

// Spurs are steady, so what came before shows those that are too faint to find in a short packet,
// and measures the others better. Whether there was any.
bool SecondLook::cancel_spurs(const SampleHistory& history, int64_t first, int64_t end)
{
    const int64_t length = std::min<int64_t>({end, spur_samples, int64_t(most_samples_)});
    if (length < 2 * (end - first))
        return false;
    count_ = size_t(end - first);
    at_least(samples_, count_ * history.antennas);
    cfloat* all = at_least(long_stretch_, length);
    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        excisor_.cancel_tones(history.streams(end - length)[antenna], length, all,
                              losses_[antenna]);
        std::copy_n(all + length - count_, count_, &samples_[antenna * count_]);
    }
    return std::any_of(losses_.begin(), losses_.end(), std::mem_fn(&Losses::any));
}

// From the stretch last cleaned, which starts at `first`.
std::optional<Packet> SecondLook::read_again(const Packet& first_try, int64_t first)
{
    restart_scout();
    // The interference has misled the head's sounding too, and perhaps its timing.
    Burst burst = moved(first_try.burst, -first);
    if (const std::optional<Burst> again = next_burst();
        again && again->symbols == burst.symbols &&
        std::abs(again->position - burst.position) < burst.position)
        burst = *again;
    std::array<const cfloat*, max_antennas> rows;
    rows.fill(silence_.data());
    cleaned_.append(rows.data(), 0, silence_.size());
    Packet packet = read_body(burst);
    if (!packet.contents)
        return {};
    packet.burst = moved(packet.burst, first);
    packet.end = first_try.end;
    packet.attempts += first_try.attempts;
    packet.iterations += first_try.iterations;
    return packet;
}

Packet SecondLook::retry(const SampleHistory& history, const Packet& first_try, int64_t end)
{
    if (first_try.contents)
        return first_try;
    // The notch settles within the margin.
    const int64_t margin = lag_ / 8, first = first_try.burst.position - margin;
    tried_.clear();
    for (const bool faint : {false, true}) {
        if (!clean(history, first, end, faint, (end - first) / 3) || losses_ == tried_)
            continue;
        tried_ = losses_;
        if (const std::optional<Packet> packet = read_again(first_try, first))
            return *packet;
    }
    return cancel_spurs(history, first, end) ? read_again(first_try, first).value_or(first_try)
                                             : first_try;
}

} // namespace gr::dispersive
