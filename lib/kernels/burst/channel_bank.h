// The channels that a receiver is prepared for, and what it tries on each: a table, made in Python.
#pragma once

#include "kernels/burst/rates.h"
#include "kernels/turbo/turbo_loop.h"

namespace gr::dispersive
{

// The parts that suit one kind of channel. Models may share any of them.
struct ChannelModel {
    std::shared_ptr<FrameKernel> plain, windowed; // demodulators; the same if there is no window
    std::shared_ptr<TurboLoop> loop;
    std::vector<std::shared_ptr<Estimator>> estimators; // for each of the loop's schemes
    float leakage; // the interference that its detector leaves, relative to the signal
};

struct Attempt {
    size_t model;
    int advance;       // the demodulator starts this many samples before the burst's frame_start
    float least_noise; // relative to the signal
    bool keeps_dc;     // made only if the sounding doubts its DC
    bool interpolates; // by the format's fraction of a sample, and is made only if that matters
    // Takes for noisy the carriers that spoilt the attempt before, and is made only if some did.
    bool heeds_errors;
    bool rescues; // made only if the last attempt without this mark lost the channel's track
    // Leaves the levels' margin out of their noise, and is made only if that matters.
    bool trusts_noise;
};

// For bursts sounded within both limits. The attempts are made in turn until the check passes.
struct ChannelClass {
    float delay_span, doppler;
    std::vector<Attempt> attempts;
};

struct ChannelBank {
    std::vector<ChannelModel> models;
    std::vector<ChannelClass> classes; // the first that suits is used, or else the last
    std::vector<Rate> rates; // for each of the loops' schemes, if a header chooses among rates
    std::vector<size_t> active_carriers; // on which rates and interference are judged
};

} // namespace gr::dispersive
