#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// In cycles per sample.
struct Doppler {
    double offset; // the centre of the Doppler spectrum
    double spread; // the edge of the Jakes spectrum that decorrelates as fast: sqrt(2) times rms
};

// Impulse responses (count, taps), measured `spacing` samples apart with noise of that power on
// each value. Valid while spread * spacing < 0.36 and |offset| * spacing < 0.5. An earlier
// measurement of zero offset counts as much as `earlier` more responses.
Doppler measure_doppler(const cfloat* responses, int count, int taps, int spacing, double noise,
                        double earlier = 0);

} // namespace gr::dispersive
