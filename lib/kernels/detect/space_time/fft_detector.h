#pragma once

#include "kernels/core/arena.h"
#include "kernels/core/lane_fft.h"
#include "kernels/modem/space_time/space_time.h"

namespace gr::dispersive
{

// Equation (5.24), on the block-fading CCE-BEM channel that is nearest to the given one. There the
// streams separate, and a P' x K' DFT leaves one tap a bin. What the fit misses counts as noise.
class SpaceTimeFft : public Detector
{
public:
    SpaceTimeFft(const Grid& grid, const SpaceTimeCode& code, float leakage, bool zero_forcing);

    void detect(const Detection& job) override;

    struct State {
        SpaceTimeCode code;
        float leakage;
        bool zero_forcing;
        LaneFft subblock_fft, slot_fft, sample_fft; // of M, P' and K' points
        std::vector<cfloat> mirror;                 // (P', K') the phases that reversal gives
        Arena batch{}, planes{};
    };

private:
    State state_;
};

} // namespace gr::dispersive
