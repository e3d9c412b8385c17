#pragma once

#include "kernels/burst/formats/wifi/delay_model.h"

#include <gnuradio/dispersive/estimator.h>

namespace gr::dispersive::wifi
{

struct Tracking {
    std::shared_ptr<const DelayModel> delays;
    // Variances over a mode's power: of its slope at the start, and of the slope's step in each
    // symbol. With both 0 the long training alone gives the channel, and the pilots its phase.
    float slope, agility;
    // A frame is given up, with an infinite error, once its cells could not carry this many bits.
    float least_bits;
};

// Follows the channel through a frame that starts with the long training. The band has radius 0.
//
//   y[j, k] = exp(j theta[j]) sum_m c[j, m] modes[m, k] s[j, k] + noise
//
// One Kalman filter follows theta and its rate, for all antennas. Each mode of each antenna has
// another, for c and its slope: the modes are orthonormal, so they are nearly independent. A cell
// of mean 0 and variance 1 is decided softly by the prediction; the others are taken as given.
// A backward pass then smooths c. The noise is measured from each symbol's residual, and the error
// that it reports is the difference from the noise that it was given, which may be negative.
std::shared_ptr<Estimator> make_tracker(Grid grid, Tracking design, int antennas);

} // namespace gr::dispersive::wifi
