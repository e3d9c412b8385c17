#pragma once

#include "kernels/code/coders.h"

#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>

#include <functional>

namespace gr::dispersive
{

// One frame of any length up to the grid's frame_symbols.
struct Reception {
    int symbols;
    float noise;                 // variance per sample
    const cfloat* windowed;      // (symbols, observation_size) for the detector
    const cfloat* plain;         // the same without the window, for the estimator
    const cfloat* known_channel; // (symbols, channel_size), used if there is no estimator
    uint8_t* bytes;              // out: (payload_bytes)
    cfloat* channel = nullptr;   // out, optional: (symbols, channel_size), the last estimate
    // out, optional: for each iteration that runs, the detector's (symbols, cells)
    cfloat* const* estimates = nullptr;
    int iterations = 0;    // out: how many ran
    bool accepted = false; // out: whether `accept` took the bytes
};

// [ estimator -> detector <-> decoder ]. The detector's priors are the decoder's extrinsic LLRs,
// and the estimator's soft symbols come from the posterior ones. Without a code, the detector's
// own LLRs accumulate as its priors (Fang 2010, equation 3.7) and its estimates are sliced.
class TurboLoop
{
public:
    // Asked after each iteration; a frame that it takes leaves the loop.
    using Accept = std::function<bool(const Reception&)>;

    TurboLoop(std::shared_ptr<Detector> detector, const std::vector<int>& generators, bool log_map,
              int iterations);

    // Frames share the SIMD lanes, but each one's result depends on that frame alone.
    void receive(Reception* frames, size_t count, Estimator* estimator, const Accept& accept = {});

    Framing& framing() { return decoder_.framing; }
    const Detector& detector() const { return *detector_; }

private:
    const cfloat* gathered(const cfloat* Reception::* field, size_t size,
                           Buffer<cfloat>& copy) const;
    void arrange(const Estimator* estimator);
    void estimate(Estimator& estimator, bool first);
    void detect(int iteration);
    void decode(bool wants_feedback);
    void slice(bool first);
    bool drop_accepted(const Accept& accept);

    const std::shared_ptr<Detector> detector_;
    const Grid& grid_;
    Decoder decoder_;
    const int iterations_;

    // The frames still in the loop, and their symbols one after another.
    std::vector<Reception*> active_;
    std::vector<int> lengths_, rows_;
    std::vector<Decoding> decodings_;
    const cfloat *windowed_ = nullptr, *plain_ = nullptr, *channel_ = nullptr;
    Buffer<cfloat> windowed_copy_, plain_copy_, channel_copy_, mean_, estimates_;
    Buffer<float> frame_noise_, noise_, variance_, prior_, extrinsic_;
};

} // namespace gr::dispersive
