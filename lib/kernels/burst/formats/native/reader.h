#pragma once

#include "kernels/burst/formats/native/body_sounder.h"
#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// The module's own packets, for the burst receiver. `framing` is that of the loop's scheme. The
// carrier offset is sought up to max_bins of the head, and paths within max_delay_span samples.
std::shared_ptr<BurstFormat> make_native_reader(HeadFormat head, int max_bins, float max_delay_span,
                                                const Framing& framing, BodyDesign body);

} // namespace gr::dispersive
