#pragma once

#include <gnuradio/dispersive/grid.h>

#include <atomic>

namespace gr::dispersive
{

// Whole frames, stored one after another. Each frame's result depends on that frame alone.
// Symbol j of a frame uses layout row j mod rows; `total` below is the sum of the lengths.
struct Estimation {
    size_t frames;
    const int* lengths;         // (frames) symbols in each, 1 to grid.frame_symbols
    const float* noise;         // (frames) noise variance per sample, >= 0
    const cfloat* observations; // (total, observation_size), without the receive window
    const cfloat* mean;         // (total, cells), or null where only the pilots are known
    const float* variance;      // (total, cells), null together with mean
    cfloat* channel;            // (total, channel_size) as the detector sees it, window included
    float* error;               // (total) power that the estimate's error adds to an observation
};

// Ports, one item a symbol: observations, [mean, variance] -> channel, noise, [error].
// The noise output is the noise variance plus the error, ready for a detector.
class Estimator : public FrameKernel
{
public:
    Estimator(Grid grid, size_t observation_size, std::vector<size_t> channel_shape, float noise);

    virtual void estimate(const Estimation& job) = 0;
    void process(size_t frames, const void* const* in, void* const* out) final;

    // The noise variance that process() assumes.
    void set_noise(float variance);

    const Grid grid;
    size_t observation_size() const { return inputs[0].item_scalars(); }
    size_t channel_size() const { return outputs[0].item_scalars(); }

private:
    std::atomic<float> noise_;
    std::vector<int> lengths_;
    std::vector<float> frame_noise_;
};

} // namespace gr::dispersive
