#include "blocks/packet_output.h"
#include "blocks/stream_clock.h"

namespace gr::dispersive
{
namespace
{

class PduOutput : public PacketOutput
{
public:
    PduOutput(double sample_rate, double step, double speed_per_offset)
        : clock_(sample_rate), step_(step), speed_per_offset_(speed_per_offset)
    {
    }

    std::vector<pmt::pmt_t> message_ports() const override { return pdu_ports(); }
    void read(const gr::tag_t& tag) override { clock_.read(tag.offset, tag.key, tag.value); }
    void forget_before(int64_t position) override { clock_.forget_before(position); }
    void reset() override { clock_.reset(); }

    void send(gr::block& block, const Packet& packet) override
    {
        publish_pdus(block, packet, metadata(packet));
    }

private:
    pmt::pmt_t metadata(const Packet& packet) const
    {
        const Burst& burst = packet.burst;
        const Doppler& doppler = burst.sounding.doppler;
        pmt::pmt_t all = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            all = pmt::dict_add(all, pmt::mp(key), value);
        };
        if (burst.sequence)
            add("sequence", pmt::from_long(*burst.sequence));
        if (packet.rate)
            add("mcs", pmt::mp(packet.rate->name));
        if (packet.best_rate)
            add("best_mcs", pmt::mp(packet.best_rate->name));
        add("position", pmt::from_long(burst.position));
        add("snr_db", pmt::from_double(burst.sounding.snr_db));
        add("carrier_offset", pmt::from_double(doppler.offset));
        add("doppler_spread", pmt::from_double(doppler.spread));
        add("delay_spread", pmt::from_double(burst.sounding.delay_span));
        if (const std::optional<double> clock = burst.sounding.clock)
            add("clock_ppm", pmt::from_double(*clock * 1e6));
        if (speed_per_offset_ != 0)
            add("speed", pmt::from_double(doppler.offset * speed_per_offset_));
        add("iterations", pmt::from_long(packet.iterations));
        if (const double rate = clock_.rate_at(burst.position) / step_; rate > 0) {
            add("carrier_offset_hz", pmt::from_double(doppler.offset * rate));
            add("doppler_spread_hz", pmt::from_double(doppler.spread * rate));
        }
        if (const pmt::pmt_t time = clock_.time_at(burst.position); !pmt::is_null(time))
            add("rx_time", time);
        return all;
    }

    StreamClock clock_;
    const double step_, speed_per_offset_;
};

} // namespace

std::vector<pmt::pmt_t> pdu_ports() { return {pmt::mp("pdus"), pmt::mp("symbols")}; }

void publish_pdus(gr::block& block, const Packet& packet, const pmt::pmt_t& facts)
{
    const pmt::pmt_t passed = pmt::from_bool(bool(packet.contents));
    if (packet.symbols)
        block.message_port_pub(pmt::mp("symbols"),
                               pmt::cons(pmt::dict_add(facts, pmt::mp("passed"), passed),
                                         pmt::init_c32vector(packet.symbol_count, packet.symbols)));
    if (!packet.contents)
        return;
    const size_t length = packet.burst.length;
    block.message_port_pub(
        pmt::mp("pdus"),
        pmt::cons(facts, length ? pmt::init_u8vector(length, packet.contents->payload)
                                : pmt::make_u8vector(0, 0)));
}

std::shared_ptr<PacketOutput> make_pdu_output(double sample_rate, double step,
                                              double speed_per_offset)
{
    return std::make_shared<PduOutput>(sample_rate, step, speed_per_offset);
}

} // namespace gr::dispersive
