#pragma once

#include "kernels/code/bcjr.h"
#include "kernels/burst/formats/native/head_sounder.h"

namespace gr::dispersive
{

// Reads a head whose place is roughly known. Needs no channel estimate and no particular gain.
class HeadReader
{
public:
    struct Training {
        int phase;        // the head starts this many samples on, give or take whole periods
        double frequency; // the carrier offset, in cycles per sample
    };

    // Offsets are sought up to max_bins cycles per period on either side.
    HeadReader(const HeadFormat& head, int max_bins, float max_delay_span);

    // Whether the samples in which PeriodSearch found this coherence hold the training.
    std::optional<Training> match_training(const cfloat* samples, cfloat coherence);

    // Whether a head starts here. Reads head.samples() samples.
    std::optional<Header> read(const cfloat* samples, double frequency);

    // Of the head that read() has just returned.
    HeadSounding sound(const Header& header, double frequency);

private:
    void weigh_bins();
    bool demodulate_header(float* coded);

    const HeadFormat& head_;
    const int max_bins_;
    const std::shared_ptr<FrameKernel> demodulator_;
    Fft forward_;
    Bcjr decoder_;
    HeadSounder sounder_;
    std::vector<cfloat> training_steps_; // from each bin to the next, conjugated
    Buffer<cfloat> samples_, spectra_, products_;
    std::vector<float> powers_, weights_;
};

} // namespace gr::dispersive
