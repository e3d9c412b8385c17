#pragma once

#include "kernels/burst/formats/wifi/delay_model.h"
#include "kernels/burst/formats/wifi/format.h"

namespace gr::dispersive::wifi
{

// The models come in the order of their spans, and the receiver has a channel class for each. Its
// schemes are those of `rates`, with make_code(). A burst's length leaves out the FCS. Clock errors
// are taken out up to max_clock.
std::shared_ptr<BurstFormat> make_reader(std::vector<std::shared_ptr<const DelayModel>> models,
                                         double max_clock);

} // namespace gr::dispersive::wifi
