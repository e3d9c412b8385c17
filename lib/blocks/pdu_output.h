#pragma once

#include "blocks/packet_output.h"
#include "blocks/stream_clock.h"

namespace gr::dispersive
{

// On "pdus" the payloads that pass, with their metadata. On "symbols", if the receiver monitors,
// the equalised cells of every packet.
class PduOutput : public PacketOutput
{
public:
    std::vector<pmt::pmt_t> message_ports() const final;
    void read(const gr::tag_t& tag) final { clock_.read(tag.offset, tag.key, tag.value); }
    void forget_before(int64_t position) final { clock_.forget_before(position); }
    void reset() final { clock_.reset(); }
    void send(gr::block& block, const Packet& packet) final;

protected:
    struct Metadata {
        pmt::pmt_t all = pmt::make_dict();

        // Each key comes once, and dict_add() would search all the others for it.
        void operator()(const char* key, const pmt::pmt_t& value)
        {
            all = pmt::acons(pmt::mp(key), value, all);
        }
    };

    // The input's rate in Hz, or 0 to take it from rx_rate tags.
    explicit PduOutput(double sample_rate) : clock_(sample_rate) {}

    // All but position, iterations, clock_ppm and rx_time, which every format has.
    virtual void describe(const Packet& packet, Metadata& add) const = 0;

    StreamClock clock_;
};

// With our own metadata. The input has `step` samples to each of the link's. Unless it is 0,
// speed_per_offset turns a carrier offset in cycles per sample into a speed.
std::shared_ptr<PacketOutput> make_pdu_output(double sample_rate, double step,
                                              double speed_per_offset);

} // namespace gr::dispersive
