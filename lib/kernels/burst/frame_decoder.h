#pragma once

#include "kernels/burst/channel_bank.h"
#include "kernels/burst/effort.h"
#include "kernels/burst/interference/losses.h"
#include "kernels/burst/interpolation.h"
#include "kernels/burst/packet.h"

namespace gr::dispersive
{

// One burst's frame on its way through a FrameDecoder. Use it again, and it allocates nothing.
struct Frame {
    Burst burst;                    // in
    Streams samples;                // in: at burst.frame_start, with the longest advance before it
    const Losses* losses = nullptr; // in, if interference was taken out: (antennas) from position 0
    Packet packet;                  // out; it points into the members below

    FramePlan plan;
    std::vector<uint8_t> bytes;
    Buffer<cfloat> estimates, first_estimates, band;
    Buffer<float> carrier_noise;
    std::vector<float> noisy_carriers;
    const cfloat* last_estimates;  // of the attempt before, or null
    std::optional<float> fraction; // once an attempt has asked the format for it
    bool lost_track;
    std::vector<cfloat*> estimate_rows;
    const ChannelClass* channel;
    const Attempt* due; // or null
};

// From a frame's samples to its checked bytes: chooses the channel's class, and for each of its
// attempts levels, demodulates and runs the turbo loop. Frames that need the
// same model go through the loop together, but each one's result depends on that frame alone.
class FrameDecoder
{
public:
    // With monitor it keeps the equalised symbols.
    FrameDecoder(std::shared_ptr<BurstFormat> format, ChannelBank bank, bool monitor);

    void decode(Frame* frames, size_t count);
    // Whatever the limit on effort: without its header a packet could not even be counted.
    const uint8_t* decode_header(Frame& frame);

    void limit_effort(std::shared_ptr<const Effort> effort) { effort_ = std::move(effort); }
    bool is_effort_spent() const { return effort_ && effort_->state() >= Effort::State::spent; }

    // Gives a frame the samples that write(count, out (antennas, count)) puts into `room`, unless
    // that returns false. Attempts that start early find silence, or another antenna's, before
    // them.
    template <class Write>
    bool rewrite(Frame& frame, Buffer<cfloat>& room, Write write) const
    {
        const size_t count = size(frame.burst.symbols);
        cfloat* samples = at_least(room, longest_advance_ + count * antennas()) + longest_advance_;
        frame.samples = {samples, count, antennas(), false};
        return write(count, samples);
    }

    // If the format follows the clock, gives a frame its samples as an exact one would take them.
    void follow_clock(Frame& frame, const Stretch& arrived, Buffer<cfloat>& room) const;

    // A frame is read from [frame_start - longest_advance, frame_start + size).
    size_t size(int symbols) const
    {
        return symbols * period_ + lookahead_ + format_->traits.timing_slack;
    }
    int antennas() const { return bank_.models[0].loop->detector().antennas; }
    int carriers() const
    {
        return int(bank_.models[0].loop->detector().observation_size()) / antennas();
    }
    const std::vector<size_t>& band() const { return bank_.active_carriers; }
    size_t longest_advance() const { return longest_advance_; }

private:
    size_t lead_in(const Attempt& attempt) const;
    void start(Frame& frame);
    bool affords(const Frame& frame) const;
    const Attempt* prepare_attempt(Frame& frame, size_t round);
    const float* carrier_noise(Frame& frame, const ChannelModel& model) const;
    Reception demodulate(Frame& frame, const ChannelModel& model, size_t first_cell);
    void attempt_together(const ChannelModel& model, size_t scheme);
    void deliver_contents(Frame& frame, const ChannelModel& model);
    void gather_symbols(Frame& frame) const;

    const std::shared_ptr<BurstFormat> format_;
    const ChannelBank bank_;
    const bool monitor_;
    const size_t period_;
    size_t lookahead_ = 0, longest_advance_ = 0;

    std::shared_ptr<const Effort> effort_;

    std::vector<Frame*> group_;
    std::vector<Reception> receptions_;
    Buffer<cfloat> samples_, plain_, windowed_, sent_;
    FractionalShift interpolate_;
};

} // namespace gr::dispersive
