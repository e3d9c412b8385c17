#pragma once

#include "kernels/burst/formats/native/body_sounder.h"
#include "kernels/burst/formats/native/format.h"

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

// Our own packets, for the burst receiver. The schemes are those of its turbo loop, in their order.
std::shared_ptr<BurstFormat> make_native_reader(const HeadFormat& head, const HeadLimits& limits,
                                                const std::vector<BodyScheme>& schemes,
                                                const BodyDesign& body);

} // namespace gr::dispersive
