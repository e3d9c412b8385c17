#pragma once

namespace gr::dispersive
{

// What the search for heads is prepared for.
struct HeadLimits {
    int max_bins;         // of carrier offset, in cycles per period on either side
    float max_delay_span; // in samples
    double max_doppler;   // in cycles per sample
    int antennas;
    double max_clock; // the largest error of the sample clock to resample away; 0 for none
};

} // namespace gr::dispersive
