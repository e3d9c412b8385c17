#pragma once

#include "kernels/code/framing.h"

#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>

#include <deque>

namespace gr::dispersive
{

class IteratingDetector;

// A constellation, which is that of the detector's grid, and a code.
struct Scheme {
    std::shared_ptr<Detector> detector;
    std::shared_ptr<Code> code;
};

// One frame of any length up to the grid's frame_symbols. The sizes cover all antennas.
struct Reception {
    int symbols;
    std::array<float, max_antennas> noise; // variance per sample
    const cfloat* windowed;                // (symbols, observation_size) for the detector
    const cfloat* plain;                   // the same without the window, for the estimator
    const cfloat* known_channel;           // (symbols, channel_size), used if there is no estimator
    uint8_t* bytes;                        // out: (payload_bytes)
    cfloat* channel = nullptr; // out, optional: (symbols, channel_size), the last estimate
    // out, optional: for each iteration that runs, the detector's (symbols, cells) or null
    cfloat* const* estimates = nullptr;
    size_t scheme = 0;
    const float* carrier_noise = nullptr; // optional: (symbols, observation_size), adds to `noise`
    // Optional, for cells that the grid takes for data but this frame knows, such as a preamble:
    // (symbols, cells), with variance 0 on those, and mean 0 and variance 1 on the others. They
    // need an estimator and a band detector, and all frames of one call have them or none does.
    const cfloat* known_mean = nullptr;
    const float* known_variance = nullptr;
    const std::vector<uint32_t>* places = nullptr; // optional: as in FrameDecoding
    int iterations = 0;                            // out: how many ran
    bool accepted = false; // out: whether `accept`, or without one the code, took the bytes
    bool lost = false;     // out: whether the estimator lost its track
};

// [ estimator -> detector <-> code ]. The detector's priors are the decoder's extrinsic LLRs,
// and the estimator's soft symbols come from the posterior ones. Without a code, the detector's
// own LLRs accumulate as its priors (Fang 2010, equation 3.7) and its estimates are sliced. An
// IteratingDetector then gets no prior, and runs again only for a new estimate of the channel.
// With or without a code, it takes its own part out of the estimator's soft symbols.
// A frame for which the estimator reports an infinite error is lost, and leaves the loop.
class TurboLoop
{
public:
    // Asked at least once in each iteration; a frame that it takes leaves the loop.
    using Accept = std::function<bool(const Reception&)>;

    // The schemes share one layout and their antennas. Each frame names its own.
    TurboLoop(std::vector<Scheme> schemes, int iterations);

    // Frames share the SIMD lanes, but each one's result depends on that frame alone.
    void receive(Reception* frames, size_t count, Estimator* estimator, const Accept& accept = {});

    int iterations() const { return iterations_; }
    size_t schemes() const { return schemes_.size(); }
    const Framing& framing(size_t scheme = 0) const { return framings_.at(scheme); }
    Framing& framing(size_t scheme = 0) { return framings_.at(scheme); }
    const Detector& detector(size_t scheme = 0) const { return *schemes_.at(scheme).detector; }

private:
    template <class T>
    const T* gathered(const T* Reception::* field, size_t size, Buffer<T>& copy) const;
    void iterate(Estimator* estimator, const Accept& accept);
    void arrange(const Estimator* estimator);
    void feed_back(size_t count);
    void estimate(Estimator& estimator, bool first);
    bool mark_lost(int iteration);
    void detect(int iteration);
    void slice(int iteration);
    void decode(int iteration, const Accept& accept);
    bool drop_finished();

    const std::vector<Scheme> schemes_;
    std::deque<Framing> framings_;
    const int iterations_;

    // The frames still in the loop, which share a scheme, and their symbols one after another.
    Detector* detector_ = nullptr;
    Framing* framing_ = nullptr;
    IteratingDetector* iterating_ = nullptr; // detector_, if it is one
    bool decides_alone_ = false;
    std::vector<Reception*> active_;
    std::vector<size_t> slots_;
    std::vector<bool> is_lost_;
    std::vector<int> lengths_, rows_;
    std::vector<FrameDecoding> decodings_;
    const cfloat *windowed_ = nullptr, *plain_ = nullptr, *channel_ = nullptr,
                 *known_mean_ = nullptr;
    const float *carrier_noise_ = nullptr, *known_variance_ = nullptr;
    Buffer<cfloat> windowed_copy_, plain_copy_, channel_copy_, mean_, estimates_;
    Buffer<float> frame_noise_, noise_, carrier_noise_copy_, variance_, prior_, extrinsic_;
    Buffer<cfloat> known_mean_copy_, open_windowed_;
    Buffer<float> known_variance_copy_;
};

} // namespace gr::dispersive
