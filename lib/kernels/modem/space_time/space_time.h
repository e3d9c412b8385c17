#pragma once

#include "kernels/core/require.h"
#include "kernels/modem/space_time/code.h"

#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>

#include <memory>

// The kernels of a space-time link. Observations are the (rx, samples) of one codeword, taken
// `timing` samples late. The channel is h[n, rx, tx, l] over those samples, for L + 1 taps from
// tap `timing` on. `leakage` is the power that the other taps add to an observation.
namespace gr::dispersive
{

// Ports: cells -> samples for each transmit antenna.
std::shared_ptr<FrameKernel> make_space_time_modulator(const SpaceTimeCode& code, int timing);

// Ports: samples for each receive antenna -> observations. Samples that are not finite count as 0.
std::shared_ptr<FrameKernel> make_space_time_demodulator(const SpaceTimeCode& code, int timing);

// Ports: the emulator's taps (rx, tx, taps) for each sample -> channel, noise.
class SpaceTimeKnownChannel : public FrameKernel
{
public:
    SpaceTimeKnownChannel(const SpaceTimeCode& code, int timing, int taps, float noise);

    void process(size_t frames, const void* const* in, void* const* out) override;
    void set_noise(float variance) { noise_ = checked_noise(variance); }

private:
    const int timing_, given_taps_, kept_taps_;
    std::atomic<float> noise_;
};

// When conjugate gradients stop: once the solver's error is `tolerance` times the estimate's own
// in amplitude, or after max_steps.
struct Convergence {
    float tolerance;
    int max_steps;
};

inline void check(const Grid& grid, const SpaceTimeCode& code, float leakage)
{
    require(size_t(grid.layout.cells) == code.cells(), "the grid must have the code's cells");
    checked_noise(leakage);
}

} // namespace gr::dispersive
