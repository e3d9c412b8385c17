#pragma once

#include "kernels/burst/formats/native/head_follower.h"
#include "kernels/burst/formats/native/head_limits.h"
#include "kernels/burst/formats/native/head_sounder.h"
#include "kernels/burst/formats/native/header_demodulator.h"
#include "kernels/burst/formats/native/turbo_header.h"
#include "kernels/code/bcjr.h"

namespace gr::dispersive
{

// Reads a head whose place is roughly known. Needs no particular gain.
class HeadReader
{
public:
    struct Training {
        int phase;        // the head starts this many samples on, give or take whole periods
        double frequency; // the carrier offset, in cycles per sample
        std::array<float, max_antennas> trust; // 1 for the antenna that repeats best
    };

    // max_length is that of the longest payload.
    HeadReader(const HeadFormat& head, const HeadLimits& limits, size_t max_length);

    // Whether the samples in which PeriodSearch found these coherences hold the training.
    std::optional<Training> match_training(const Streams& samples,
                                           const std::array<cfloat, max_antennas>& coherence);

    // Whether a head starts here. Reads head.samples() samples.
    std::optional<Header> read(const Streams& samples, const Training& training);

    // For a head that read() finds at none of its possible starts. The first gives the SNR of a
    // training that starts here, or 0 if there is no second way to read it. The second is that way:
    // good for 5 dB less, and as read() in all else, but some thirty times the work.
    float promise(const Streams& samples, const Training& training);
    std::optional<Header> read_weak(const Streams& samples, const Training& training);

    // The clock error of the head that read() has just returned, which sound() then does not see.
    // Nothing if max_clock is 0.
    std::optional<double> follow_clock(const Streams& samples, const Header& header,
                                       const Training& training);

    // Of the head that read() has just returned.
    HeadSounding sound(const Header& header, double frequency);

private:
    void observe(const Streams& samples, double frequency);
    std::optional<Header> decode(const Training& training);
    void add_neighbour_products(const cfloat* samples, double frequency, float trust);

    const HeadFormat& head_;
    const int max_bins_, antennas_;
    const std::shared_ptr<FrameKernel> demodulator_;
    const std::unique_ptr<HeaderDemodulator> header_;
    Fft forward_;
    Bcjr decoder_;
    HeadSounder sounder_;
    std::optional<HeadFollower> follower_;
    std::optional<TurboHeader> weak_header_;
    std::vector<cfloat> training_steps_; // from each bin to the next, conjugated
    Buffer<cfloat> samples_, spectra_; // (antennas, head.samples) and (antennas, symbols, carriers)
    // Over the bins that any offset can reach: one antenna's, and weighted sums over all.
    std::vector<cfloat> products_, all_products_;
    std::vector<float> powers_, weights_, all_powers_;
};

} // namespace gr::dispersive
