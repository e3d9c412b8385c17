#pragma once

#include "kernels/burst/formats/gr_ofdm/sounder.h"

#include <memory>

namespace gr::dispersive::gr_ofdm
{

// GNU Radio's packets, for the burst receiver. The header is a frame of scheme 0, and the payload
// one of scheme 1; both are uncoded, and start with the sync words. A sounding's delay_span is the
// span of one of the delay models.
std::shared_ptr<BurstFormat> make_reader(const Format& format, std::vector<DelayModel> delays,
                                         double max_clock);

} // namespace gr::dispersive::gr_ofdm
