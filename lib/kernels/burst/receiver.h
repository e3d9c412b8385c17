#pragma once

#include "kernels/burst/crew.h"
#include "kernels/burst/front/front_end.h"
#include "kernels/burst/interference/second_look.h"

namespace gr::dispersive
{

// Samples in, packets out, for any format. Each is delivered by the call that brings its last
// sample, and memory is bounded by the longest packet. The search goes on while a frame arrives,
// so a false header hides nothing. One thread at a time.
//
// A front end may come first. Packets are then late by what it holds back. Their positions count
// the samples pushed, while their soundings stay in the link's own samples.
//
// An exception, from a part or from `deliver`, ends the stream: what was not yet delivered is
// dropped, and the receiver is ready for a new one at position 0.
class BurstReceiver
{
public:
    // push() works in pieces of at most this many samples.
    static constexpr size_t chunk = 1 << 16;

    // `scout` is a second instance of the format, for SecondLook.
    // With monitor, packets hold their equalised symbols.
    BurstReceiver(std::shared_ptr<BurstFormat> format, std::shared_ptr<BurstFormat> scout,
                  ChannelBank bank, bool monitor);

    // Drops the stream so far.
    void use_front_end(const FrontEndPlan& plan);

    // Frames are then read on a further thread for each helper too: an equal receiver that has no
    // other use. The packets and their order stay the same, but later calls may deliver them.
    void use_helpers(std::vector<std::shared_ptr<BurstReceiver>> helpers);

    // Spends less on packets whenever push() has taken longer than this for each sample.
    void limit_effort(double seconds_per_sample, Effort::Clock clock = {});

    // samples[antenna] (count)
    void push(const cfloat* const* samples, size_t count, const Deliver& deliver);

    // Whether helpers still hold packets, and one step towards delivering them.
    bool is_busy() const { return crew_ && crew_->oldest(); }
    void catch_up(const Deliver& deliver);

    // Ends the stream: tries the packets that lack only their end, then starts again at position 0.
    void finish(const Deliver& deliver);

    // No later packet's position lies further than this before the samples pushed so far.
    size_t depth() const;

    int antennas() const { return history_.antennas; }

    // Headers that passed, whatever became of their frames.
    size_t headers() const { return headers_; }

private:
    // What a frame's samples are made from, if it does not read them as they arrived.
    struct Source {
        Stretch arrived;
        Buffer<cfloat> straightened;
    };

    void append(const Piece& piece, const Deliver& deliver);
    Deliver in_input_positions(const Deliver& deliver) const;
    void read_frames(const SampleHistory& history, const std::vector<Arrival>& arrivals,
                     const Deliver& deliver);
    Packet with_retries(const SampleHistory& history, const Frame& frame, const Stretch& arrived);
    void take_in(const Deliver& deliver, bool is_last = false);
    void push_silence(size_t count, const Deliver& deliver);
    const uint8_t* read_header(const Burst& burst);
    void look_again(std::optional<int64_t> gap_end);
    void accept(const Burst& burst);
    void await(const Burst& burst);
    void collect(int64_t until, bool is_interrupted);
    int64_t slack(size_t samples) const;
    int64_t slack(const Burst& burst) const;
    int64_t end_of(const Burst& burst) const;
    void reset();

    const std::shared_ptr<BurstFormat> format_;
    FrameDecoder decoder_;
    DriftRetry without_drift_;
    SecondLook second_look_;
    const size_t depth_;
    SampleHistory history_;
    std::unique_ptr<FrontEnd> front_end_;
    std::vector<Burst> pending_;   // their frames are still arriving; the first to end comes first
    std::vector<Arrival> arrived_; // these wait for the decoder
    std::vector<Frame> frames_;
    std::vector<Source> sources_; // one for each frame
    Frame header_{};
    size_t headers_ = 0;
    std::shared_ptr<Effort> effort_;
    std::vector<std::shared_ptr<BurstReceiver>> helpers_;
    std::unique_ptr<Crew> crew_;
};

} // namespace gr::dispersive
