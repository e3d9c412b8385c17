#pragma once

#include "kernels/core/arena.h"
#include "kernels/core/lane_fft.h"
#include "kernels/modem/space_time/space_time.h"

namespace gr::dispersive
{

// Equation (5.36) as (K^T K + noise / v) d = K^T (y - K mean), where K maps cells to observations
// and v is the prior variance of each column. K costs one DFT a column and L + 1 products a sample.
//
// K^T K is nearly block Toeplitz over the Doppler bins, so a DFT over them nearly splits it into
// one small band matrix for each instant. These "snapshots" precondition conjugate gradients, and
// the diagonals of their inverses give the estimates' gains and variances.
class SpaceTimeLmmse : public Detector
{
public:
    SpaceTimeLmmse(const Grid& grid, const SpaceTimeCode& code, float leakage,
                   Convergence convergence);

    void detect(const Detection& job) override;

    // Codewords so far, and the solver's steps on all of them.
    std::atomic<uint64_t> symbols{0}, steps{0};

    struct Share {
        int snapshot;
        float weight;
    };

    struct State {
        SpaceTimeCode code;
        float leakage;
        Convergence convergence;
        LaneFft subblock_fft, snapshot_fft;
        std::vector<std::vector<Share>> shares; // (subblocks)
        Arena batch{}, system{}, solver{};
    };

private:
    State state_;
};

} // namespace gr::dispersive
