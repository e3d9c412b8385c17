#pragma once

#include <gnuradio/tags.h>

#include <vector>

namespace gr::dispersive
{

// The tags that a PDU's metadata asks for on its burst's first sample; their offsets are unset.
// Left out are the tags that frame a burst, and those that describe a received stream. tx_time gets
// the one form that gr-uhd's sink takes; one that is no time throws std::invalid_argument.
std::vector<gr::tag_t> burst_tags(const pmt::pmt_t& metadata, const pmt::pmt_t& length_key);

} // namespace gr::dispersive
