// The contract between the one burst receiver and a packet format.
#pragma once

#include "kernels/burst/doppler.h"
#include "kernels/burst/course/straightener.h"
#include "kernels/core/require.h"
#include "kernels/burst/sample_history.h"

#include <gnuradio/dispersive/grid.h>

#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>

namespace gr::dispersive
{

// Of one antenna. With r the samples of a frame, the receiver demodulates
//   gain (r[n] - dc) exp(-j 2 pi doppler.offset n),
// in which the data cells have unit energy.
struct Level {
    float noise = 0; // variance per sample at that gain, with all that no model holds
    float gain = 1;  // 0 for an antenna that hears nothing of the burst
    cfloat dc = 0;
    bool doubts_dc = false; // the signal itself may have made it, with a pilot that falls on DC
    float margin = 0;       // the part of `noise` that was not measured, but allowed for
};

class Responses;

// What is measured of a burst's channel. The two spreads choose its class, unless that is named.
struct Sounding {
    Doppler doppler;  // its offset is the whole carrier offset
    float delay_span; // samples from the first path to the last
    std::array<Level, max_antennas> levels;
    // Within the occupied band, summed over the antennas, if the format can tell.
    float snr_db = NAN;
    std::optional<size_t> channel_class = {};
    int timing = 0; // the demodulator starts this much after frame_start: 0 to timing_slack
    std::shared_ptr<const Responses> responses = {}; // of the head, if sound() will want them
    // If the format follows it: the burst s(t) arrives as s((1 + clock) t).
    std::optional<double> clock = {};
    // If the format reports it: the first antenna's channel on each carrier of the training.
    std::shared_ptr<const std::vector<cfloat>> training_response = {};
};

// What a header says, and where its frame lies. Positions count the stream's samples.
struct Burst {
    int64_t position;      // of the first sample
    int64_t found_at;      // an earlier frame that ends by here was not cut short by this burst
    int64_t frame_start;   // where the demodulator starts
    int64_t payload_start; // later, if the frame takes the head in as known cells
    int symbols;           // of the frame; 0 if the header asks for one that cannot be
    size_t scheme;         // its constellation and code, among those of the turbo loop
    size_t length;         // of the payload, in bytes
    std::optional<uint32_t> sequence; // unless only the frame holds it
    Sounding sounding;
    uint32_t header = 0;               // its bits, if the format needs them again
    const char* scheme_name = nullptr; // of a format whose rates are not in the channel bank

    std::array<int64_t*, 4> positions()
    {
        return {&position, &found_at, &frame_start, &payload_start};
    }
};

// The samples around a frame, as they arrived.
struct Stretch {
    Streams samples;
    int64_t first; // their position
    size_t count;
};

// A carrier moves along a straight line, as a warming oscillator's, or bends, as a passing train's.
// With `none`, not even the clock is off, and noise only made it seem so.
enum class Drift { none, straight, bent };

// How a frame differs from its scheme's grid. What is left empty does not; see Reception.
struct FramePlan {
    std::vector<cfloat> mean;     // (symbols, cells) the known cells, and 0 on the others
    std::vector<float> variance;  // (symbols, cells) 0 on known cells, and 1 on the others
    std::vector<uint32_t> places; // the format's own interleaver and scrambler
};

// What a packet says of the packets after it if it belongs to no counted transfer.
constexpr uint32_t unknown_remaining = UINT32_MAX;

struct Contents {
    const uint8_t* payload;                 // (length) within the frame's bytes
    uint32_t remaining = unknown_remaining; // packets of the same transfer after this one
    std::optional<uint32_t> sequence = {};  // if the header does not hold it
};

// Decodes a frame at once, with every retry. Gives its bytes, valid until the next call, or null.
using ReadFrame = std::function<const uint8_t*(const Burst&)>;

// A format finds a burst, reads its header, lays out its frame and checks it. It neither estimates
// nor detects the frame. Only find() keeps anything from call to call. One thread at a time.
class BurstFormat
{
public:
    struct Traits {
        int most_symbols;        // of a frame
        size_t looks_back;       // find() and frames start no further before the last append()
        size_t looks_ahead;      // silence that lets find() reach the end of a stream
        bool trusts_headers;     // so that a new one gives up the frame that it interrupts
        bool reports_cut;        // a frame that the stream's end cut off counts as a failed packet
        size_t timing_slack = 0; // frames are this much longer, for sound() to settle their timing
        double max_clock = 0;    // the largest clock error that follow_clock() takes out
        size_t clock_reach = 0;  // the samples that it needs on each side of an instant
        // Samples. More let frames share the SIMD lanes, and fewer stay in the cache.
        size_t most_at_once = SIZE_MAX;
    };

    explicit BurstFormat(Traits traits) : traits(traits) {}
    virtual ~BurstFormat() = default;

    // The next burst whose header lies within the samples so far, and passes. Called until it
    // finds none; what it finds must not depend on how the stream is cut. A header that needs a
    // channel estimate is a frame of its own, with its own scheme, which `read` decodes.
    virtual std::optional<Burst> find(const SampleHistory& history, const ReadFrame& read) = 0;

    // For a stream that starts again at position 0.
    virtual void reset() = 0;

    // Writes out (antennas, count) from frame_start on, as an exact clock would have taken it that
    // agrees with the stream's at found_at, and notes the error. Only if max_clock is not 0.
    virtual void follow_clock(Burst&, const Stretch&, size_t /*count*/, cfloat* /*out*/) {}

    // The same for a frame that failed, and with a steady carrier too. False if it had no such
    // drift.
    virtual bool follow_drift(Drift, Burst&, const Stretch&, size_t /*count*/, cfloat* /*out*/)
    {
        return false;
    }

    // May improve on the head's sounding, now that the frame's samples (count) are there.
    virtual Sounding sound(const Burst& burst, const Streams&, size_t /*count*/)
    {
        return burst.sounding;
    }

    // The samples by which the paths seem to come later still than the sounding's timing. Asked
    // only for an attempt that interpolates.
    virtual float fraction(const Sounding&) const { return 0; }

    // The plan comes as this format left it for an earlier frame, or empty.
    virtual void lay_out(const Burst&, FramePlan&) const {}

    // Nothing unless the frame's decoded bytes pass their check. Asked in each iteration.
    virtual std::optional<Contents> check(const Burst& burst, const uint8_t* bytes) const = 0;

    const Traits traits;

protected:
    // For a format that follows the clock, on a band of that width in cycles per sample.
    static Traits with_clock(Traits traits, double max_clock, double width)
    {
        require(max_clock >= 0 && max_clock <= 0.05, "max_clock must be 0 to 0.05");
        traits.max_clock = max_clock;
        traits.clock_reach = max_clock > 0 ? Straightener::reach(width) : 0;
        return traits;
    }
};

} // namespace gr::dispersive
