#pragma once

#include "kernels/burst/formats/wifi/delay_model.h"
#include "kernels/burst/formats/wifi/format.h"

namespace gr::dispersive::wifi
{

// The models come in the order of their spans, and the receiver has a channel class for each. Its
// schemes are those of `rates`, with make_code(). A burst's length leaves out the FCS.
std::shared_ptr<BurstFormat> make_reader(std::vector<std::shared_ptr<const DelayModel>> models);

} // namespace gr::dispersive::wifi
