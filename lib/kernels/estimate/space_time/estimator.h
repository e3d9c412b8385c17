#pragma once

#include "kernels/core/arena.h"
#include "kernels/core/lane_fft.h"
#include "kernels/modem/space_time/space_time.h"

namespace gr::dispersive
{

// Each tap is h[n] = sum_q functions[n, q] c[q], with independent coefficients c.
struct TapBasis {
    int spacing;                   // samples from knot to knot, with straight lines between
    int size;                      // functions, each of unit mean power
    std::vector<cfloat> functions; // (knots, size); the last knot is past the last sample
    std::vector<float> variances;  // (taps, size) of the coefficients
    float missed;                  // one antenna's channel power outside the basis
};

// The LMMSE estimate of each codeword's coefficients, from its pilots and soft symbols. What is
// not known of the data counts as noise, sample by sample. Different antennas and delays see nearly
// orthogonal signals, so each tap's own block of the normal equations preconditions conjugate
// gradients, and its inverse gives the error.
class SpaceTimeEstimator : public Estimator
{
public:
    SpaceTimeEstimator(const Grid& grid, const SpaceTimeCode& code, const TapBasis& basis,
                       float leakage, float noise);

    void estimate(const Estimation& job) override;

    struct State {
        SpaceTimeCode code;
        TapBasis basis;
        float leakage;
        LaneFft subblock_fft;
        std::vector<float> tap_powers{};
        std::vector<int> rows{};    // of each codeword in the job
        std::vector<float> noise{}; // likewise
        Arena cells{}, system{}, solver{};
        Buffer<float> spreading{};
    };

private:
    State state_;
};

} // namespace gr::dispersive
