#pragma once

#include "kernels/burst/course/drift_retry.h"
#include "kernels/burst/interference/excisor.h"

namespace gr::dispersive
{

// Goes over what the receiver could not read, with the interference taken out: the gaps in which it
// found no head, and the packets that failed. The rest of the stream is never touched, so a clean
// channel loses nothing. What it finds does not depend on how the stream is cut.
class SecondLook
{
public:
    // `scout` is a second instance of the decoder's format, whose search this may restart at will.
    SecondLook(std::shared_ptr<BurstFormat> scout, FrameDecoder& decoder);

    // The next burst that interference hid from the receiver's own search, which must have caught
    // up with the history. `gap_end` is where that has found its next one, or where the stream
    // ends.
    std::optional<Burst> find(const SampleHistory& history, std::optional<int64_t> gap_end);

    // No head is sought within this burst. For each one that either search finds. A header that
    // interference may have falsified is read again, and find() gives it if its length differs.
    void pass_over(const Burst& burst);

    // A failed packet as read again from its head on, if it passes then; else the one given. Valid
    // until the next call. Its samples reach to `end`, which a slow clock puts after its own.
    Packet retry(const SampleHistory& history, const Packet& first_try, int64_t end);

    void reset();

    // It needs this much more history than the receiver.
    static size_t depth(const BurstFormat& format) { return 4 * format.traits.looks_back; }

private:
    bool suspects(const SampleHistory& history, int64_t first, int64_t end);
    bool clean(const SampleHistory& history, int64_t first, int64_t end, bool faint,
               size_t longest_crash);
    void restart_scout();
    std::optional<Burst> next_burst();
    const uint8_t* read_header(const Burst& burst);
    Packet read_body(const Burst& burst);
    bool cancel_spurs(const SampleHistory& history, int64_t first, int64_t end);
    std::optional<Packet> read_again(const Packet& first_try, int64_t first);

    const std::shared_ptr<BurstFormat> scout_;
    FrameDecoder& decoder_;
    DriftRetry without_drift_;
    const int64_t lag_; // any head is found within this many samples of its start
    const size_t most_samples_;
    Excisor excisor_;
    int64_t looked_ = 0;           // no head that starts before here is still to be found
    int64_t last_head_end_ = 0;    // looked_ never goes back beyond it
    int64_t found_ = INT64_MIN;    // the position that find() last gave
    std::optional<Burst> doubted_; // the last header that was to be read again
    int64_t wary_until_ = lag_;    // a recent window was disturbed, or none has been seen
    int64_t spurs_until_ = 0;      // spurs hid a recent head
    int64_t spurs_due_ = 0;        // where to look for them next
    bool is_uneven_ = false;       // was the last window's power
    int unglanced_ = 0;            // windows since a spectrum was due
    std::array<float, max_antennas> quiet_powers_{};

    // The stretch last cleaned, whose positions count from its own start.
    size_t count_ = 0;
    Buffer<cfloat> samples_, silence_, straightened_, long_stretch_;
    std::vector<Losses> losses_, tried_; // for each antenna
    SampleHistory cleaned_;
    Frame frame_{};
};

} // namespace gr::dispersive
