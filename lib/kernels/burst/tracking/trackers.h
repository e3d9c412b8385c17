// Estimators for frames that start with known symbols, but whose pilots are too few to follow the
// channel from there. They follow it by their own tentative decisions. One that loses the track
// reports an infinite error, which takes the frame out of the turbo loop. One antenna.
#pragma once

#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>

#include <memory>

namespace gr::dispersive
{

// One tap a carrier, which each known or decided cell moves a step. Enough for a clean, slow
// channel, which is the common case, and many times cheaper than the other. Its band has radius 0.
std::shared_ptr<Estimator> make_one_tap_tracker(Grid grid);

struct ModeTracking {
    std::vector<cfloat> modes; // (count, carriers) of the delays, orthonormal
    std::vector<float> powers; // (count) their gains' variances
    // (carriers) of each sample of the observations' inverse FFT, from -1/2 to 1/2 over the window
    std::vector<float> times;
    double window_share; // of a symbol's period
    // It gives up a frame with more than this noise or Doppler (in carrier spacings) in the mean.
    float most_noise, most_doppler;
};

// For PSK without a code. It follows each delay mode by itself, at the Doppler spread that fits
// the last symbols best, and cancels the interference between carriers by its soft decisions.
// Its band has radius 0: a cell's tap is its observation over its estimate, so it holds the
// interference too. It suits a loop of one iteration. Its SIMD target is chosen when it is made.
std::shared_ptr<Estimator> make_mode_tracker(const Grid& grid, const ModeTracking& design);

struct SpanTracking {
    std::shared_ptr<Estimator> estimator; // its frames are the span
    std::shared_ptr<Detector> detector;   // for the band and the grid of the loop's
    // (carriers) multiplies the inverse FFT of plain observations, to give the detector's
    std::vector<cfloat> window;
    int stride;     // symbols that the span takes on at once
    int iterations; // at each stop
    bool hurries;   // moves on as soon as the new symbols are nearly certain
};

// Slides a span of symbols along the frame. While nothing is known of the data, the soft symbols
// behind predict the channel for those in front. Once the turbo loop has soft symbols, each span
// has them on both sides. The noise is measured from each symbol's residual, and the error that it
// reports is the difference from the noise that it was given, which may be negative.
std::shared_ptr<Estimator> make_span_tracker(SpanTracking design);

} // namespace gr::dispersive
