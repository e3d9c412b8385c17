#pragma once

#include "kernels/burst/formats/gr_ofdm/sounder.h"
#include "kernels/burst/formats/gr_ofdm/tracker.h"

namespace gr::dispersive::gr_ofdm
{

// A packet whose header passed. It lasts for the call that delivers it.
struct Packet {
    Header header;
    Sounding sounding;
    int64_t end;
    const std::vector<uint8_t>* payload; // null if its CRC failed
    int attempts;
};

using Deliver = std::function<void(const Packet&)>;

// Samples in, packets out. Each is delivered by the call that brings its last sample, and depends
// on its own samples alone. The search goes on while a payload arrives, so a false header hides
// nothing. One thread at a time.
class Receiver
{
public:
    // push() works in pieces of at most this many samples.
    static constexpr size_t chunk = 1 << 14;

    // Both lists of models run from narrow to wide. Only `active` carriers from `first` are used.
    Receiver(Format format, std::vector<DelayModel> delays, std::vector<DopplerModel> dopplers,
             int first, int active);

    void push(const cfloat* samples, size_t count, const Deliver& deliver);

    // Ends the stream: tries the packets that lack their end, then starts again at position 0.
    void finish(const Deliver& deliver);

    const Format format;
    // No later packet starts further than this before the samples pushed so far.
    const size_t depth;

private:
    struct Pending {
        Header header;
        Sounding sounding;
        int64_t due; // the end of its last FFT window
    };

    void take_in(const Deliver& deliver);
    void read_head(const Candidate& candidate);
    void read_payloads(int64_t until, const Deliver& deliver);
    int64_t first_sample(const Sounding& sounding, int delay_model) const;
    bool decode(const Sounding& sounding, const Header* header, const Accept& accept);

    SampleHistory history_;
    Search search_;
    Sounder sounder_;
    std::vector<Tracker> trackers_;
    std::vector<Pending> pending_; // the first due first
    int64_t last_start_ = INT64_MIN / 2;
    int attempts_ = 0;
    Cells cells_{};
    Buffer<cfloat> samples_;
    std::vector<uint8_t> bytes_;
};

} // namespace gr::dispersive::gr_ofdm
