#pragma once

#include <gnuradio/dispersive/grid.h>

#include <array>
#include <atomic>

namespace gr::dispersive
{

// A noise variance for each antenna, which any thread may set.
class AntennaNoise
{
public:
    AntennaNoise(int antennas, float variance);

    // One value for all antennas, or one for each.
    void set(const std::vector<float>& variances);
    std::array<float, max_antennas> get() const;

private:
    const int antennas_;
    std::array<std::atomic<float>, max_antennas> variances_{};
};

// Whole frames, stored one after another. Each frame's result depends on that frame alone.
// Symbol j of a frame uses layout row j mod rows; `total` below is the sum of the lengths.
struct Estimation {
    size_t frames;
    const int* lengths;         // (frames) symbols in each, 1 to grid.frame_symbols
    const float* noise;         // (frames, antennas) noise variance per sample, >= 0
    const cfloat* observations; // (total, observation_size), without the receive window
    const cfloat* mean;         // (total, cells), or null where only the pilots are known
    const float* variance;      // (total, cells), null together with mean
    cfloat* channel;            // (total, channel_size) as the detector sees it, window included
    float* error;               // (total, antennas) power that the error adds to an observation
    // (total, observation_size) >= 0, adds to the noise. Null for none, and always unless
    // takes_carrier_noise().
    const float* carrier_noise = nullptr;
};

// Ports, one item a symbol: observations, [mean, variance], [carrier noise] -> channel, noise,
// [error]. The noise output is the noise variance plus the error, ready for a detector. With
// several antennas, all ports but mean and variance have them as their first axis.
class Estimator : public FrameKernel
{
public:
    // The size and the shape are one antenna's.
    Estimator(Grid grid, size_t observation_size, std::vector<size_t> channel_shape, float noise,
              int antennas = 1);

    virtual void estimate(const Estimation& job) = 0;
    void process(size_t frames, const void* const* in, void* const* out) final;

    // The noise variance that process() assumes: on all antennas, or on each.
    void set_noise(float variance);
    void set_antenna_noise(const std::vector<float>& variances) { noise_.set(variances); }

    const Grid grid;
    const int antennas;
    // Of a symbol, over all antennas.
    size_t observation_size() const { return inputs[0].item_scalars(); }
    size_t channel_size() const { return outputs[0].item_scalars(); }
    bool takes_carrier_noise() const { return inputs.size() > 3; }

protected:
    // For the constructor of an estimator that heeds it.
    void take_carrier_noise();

private:
    AntennaNoise noise_;
    std::vector<int> lengths_;
    std::vector<float> frame_noise_;
};

} // namespace gr::dispersive
