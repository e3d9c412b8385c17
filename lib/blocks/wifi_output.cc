#include "blocks/wifi_output.h"

#include "kernels/burst/formats/wifi/format.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{
namespace
{

// Of pcap: an 802.11 frame with no header before it.
constexpr long link_type = 105;

} // namespace

WifiOutput::WifiOutput(double sample_rate, double bandwidth, double frequency)
    : PduOutput(sample_rate), bandwidth_(bandwidth), frequency_(frequency)
{
}

void WifiOutput::describe(const Packet& packet, Metadata& add) const
{
    const Burst& burst = packet.burst;
    const Sounding& sounding = burst.sounding;
    require(sounding.training_response && burst.scheme_name, "the receiver must be for 802.11");

    add("frame bytes", pmt::from_uint64(burst.length + wifi::fcs_bytes));
    add("encoding", pmt::from_uint64(burst.scheme));
    add("snr", pmt::from_double(sounding.snr_db));
    add("nominal frequency", pmt::from_double(frequency_));
    add("frequency offset", pmt::from_double(sounding.doppler.offset * bandwidth_));
    add("csi", pmt::init_c32vector(wifi::used_cells, *sounding.training_response));
    add("dlt", pmt::from_long(link_type));

    add("mcs", pmt::mp(burst.scheme_name));
}

} // namespace gr::dispersive
