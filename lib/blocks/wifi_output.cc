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
    : clock_(sample_rate), bandwidth_(bandwidth), frequency_(frequency)
{
}

pmt::pmt_t WifiOutput::metadata(const Packet& packet) const
{
    const Burst& burst = packet.burst;
    const Sounding& sounding = burst.sounding;
    require(sounding.training_response && burst.scheme_name, "the receiver must be for 802.11");
    pmt::pmt_t all = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        all = pmt::dict_add(all, pmt::mp(key), value);
    };
    add("frame bytes", pmt::from_uint64(burst.length + wifi::fcs_bytes));
    add("encoding", pmt::from_uint64(burst.scheme));
    add("snr", pmt::from_double(sounding.snr_db));
    add("nominal frequency", pmt::from_double(frequency_));
    add("frequency offset", pmt::from_double(sounding.doppler.offset * bandwidth_));
    add("csi", pmt::init_c32vector(wifi::used_cells, *sounding.training_response));
    add("dlt", pmt::from_long(link_type));

    add("mcs", pmt::mp(burst.scheme_name));
    add("position", pmt::from_long(burst.position));
    add("iterations", pmt::from_long(packet.iterations));
    if (sounding.clock)
        add("clock_ppm", pmt::from_double(1e6 * *sounding.clock));
    if (const pmt::pmt_t time = clock_.time_at(burst.position); !pmt::is_null(time))
        add("rx_time", time);
    return all;
}

void WifiOutput::send(gr::block& block, const Packet& packet)
{
    publish_pdus(block, packet, metadata(packet));
}

} // namespace gr::dispersive
