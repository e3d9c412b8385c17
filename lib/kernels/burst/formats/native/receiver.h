#pragma once

#include "kernels/burst/formats/native/body_receiver.h"

namespace gr::dispersive
{

// Samples in, packets out. Each is delivered by the call that brings its last sample, and memory
// is bounded by the link's longest packet. One thread at a time.
class PacketReceiver
{
public:
    // push() works in pieces of at most this many samples.
    static constexpr size_t chunk = 1 << 16;

    PacketReceiver(HeadFormat head, int max_bins, float max_delay_span, BodyDesign design);

    void push(const cfloat* samples, size_t count, const Deliver& deliver);

    // Ends the stream: tries a packet that lacks only its end, then starts again at position 0.
    void finish(const Deliver& deliver);

    // No later packet's position lies further than this before the samples pushed so far.
    size_t depth() const { return depth_; }

    // Headers that passed, whatever became of their bodies.
    size_t headers() const { return headers_; }

private:
    int64_t end_of(const Arrival& arrival) const;
    void take_pending(int64_t known_until);

    Synchroniser synchroniser_;
    BodyReceiver bodies_;
    const size_t depth_;
    SampleHistory history_;
    std::optional<Arrival> pending_; // its body is still arriving
    size_t headers_ = 0;
};

} // namespace gr::dispersive
