#include "blocks/pdu_output.h"

namespace gr::dispersive
{
namespace
{

class NativeOutput : public PduOutput
{
public:
    NativeOutput(double sample_rate, double step, double speed_per_offset)
        : PduOutput(sample_rate), step_(step), speed_per_offset_(speed_per_offset)
    {
    }

private:
    void describe(const Packet& packet, Metadata& add) const override
    {
        const Burst& burst = packet.burst;
        const Doppler& doppler = burst.sounding.doppler;

        if (burst.sequence)
            add("sequence", pmt::from_long(*burst.sequence));
        if (packet.rate)
            add("mcs", pmt::mp(packet.rate->name));
        if (packet.best_rate)
            add("best_mcs", pmt::mp(packet.best_rate->name));

        add("snr_db", pmt::from_double(burst.sounding.snr_db));
        add("carrier_offset", pmt::from_double(doppler.offset));
        add("doppler_spread", pmt::from_double(doppler.spread));
        add("delay_spread", pmt::from_double(burst.sounding.delay_span));

        if (speed_per_offset_ != 0)
            add("speed", pmt::from_double(doppler.offset * speed_per_offset_));

        if (const double rate = clock_.rate_at(burst.position) / step_; rate > 0) {
            add("carrier_offset_hz", pmt::from_double(doppler.offset * rate));
            add("doppler_spread_hz", pmt::from_double(doppler.spread * rate));
        }
    }

    const double step_, speed_per_offset_;
};

} // namespace

std::vector<pmt::pmt_t> PduOutput::message_ports() const
{
    return {pmt::mp("pdus"), pmt::mp("symbols")};
}

void PduOutput::send(gr::block& block, const Packet& packet)
{
    const Burst& burst = packet.burst;
    Metadata add;
    describe(packet, add);
    add("position", pmt::from_long(burst.position));
    add("iterations", pmt::from_long(packet.iterations));
    if (burst.sounding.clock)
        add("clock_ppm", pmt::from_double(1e6 * *burst.sounding.clock));
    if (const pmt::pmt_t time = clock_.time_at(burst.position); !pmt::is_null(time))
        add("rx_time", time);

    const pmt::pmt_t passed = pmt::from_bool(bool(packet.contents));
    if (packet.symbols)
        block.message_port_pub(pmt::mp("symbols"),
                               pmt::cons(pmt::dict_add(add.all, pmt::mp("passed"), passed),
                                         pmt::init_c32vector(packet.symbol_count, packet.symbols)));
    if (!packet.contents)
        return;
    const size_t length = burst.length;
    block.message_port_pub(
        pmt::mp("pdus"),
        pmt::cons(add.all, length ? pmt::init_u8vector(length, packet.contents->payload)
                                  : pmt::make_u8vector(0, 0)));
}

std::shared_ptr<PacketOutput> make_pdu_output(double sample_rate, double step,
                                              double speed_per_offset)
{
    return std::make_shared<NativeOutput>(sample_rate, step, speed_per_offset);
}

} // namespace gr::dispersive
