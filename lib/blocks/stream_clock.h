#pragma once

#include <pmt/pmt.h>

#include <cstdint>
#include <deque>
#include <optional>

namespace gr::dispersive
{

// The sample rate and the time at each position of a stream, from a radio's rx_rate and rx_time
// tags. A tag speaks only for the samples from its own on.
class StreamClock
{
public:
    // A stated rate (Hz) holds whatever the tags say, since GNU Radio's decimators and resamplers
    // pass rx_rate on unchanged. 0 leaves it to the tags.
    explicit StreamClock(double stated_rate);

    // Any tag, in the order of the stream.
    void read(int64_t position, const pmt::pmt_t& key, const pmt::pmt_t& value);
    void forget_before(int64_t position);
    // For a stream that starts again at position 0.
    void reset();

    // 0 if unknown.
    double rate_at(int64_t position) const { return stretch_at(position).rate; }
    // As in an rx_time tag, or PMT_NIL if unknown.
    pmt::pmt_t time_at(int64_t position) const;

private:
    struct Time {
        int64_t position;
        uint64_t seconds;
        double fraction;

        Time moved_to(int64_t later, double rate) const;
    };
    // Lasts until the next one starts.
    struct Stretch {
        int64_t start;
        double rate;
        std::optional<Time> time;
    };

    const Stretch& stretch_at(int64_t position) const;
    void read_rate(int64_t position, double rate);

    const double stated_rate_;
    std::deque<Stretch> stretches_; // never empty
    bool has_warned_ = false;
};

} // namespace gr::dispersive
