#pragma once

#include "kernels/burst/formats/native/body_sounder.h"
#include "kernels/burst/formats/native/format.h"
#include "kernels/burst/formats/native/head_limits.h"

namespace gr::dispersive
{

// Our own packets, for the burst receiver. The schemes are those of its turbo loop, in their order.
std::shared_ptr<BurstFormat> make_native_reader(const HeadFormat& head, const HeadLimits& limits,
                                                const std::vector<BodyScheme>& schemes,
                                                const BodyDesign& body);

} // namespace gr::dispersive
