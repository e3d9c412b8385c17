#pragma once

#include "blocks/packet_output.h"
#include "blocks/stream_clock.h"

#include <atomic>

namespace gr::dispersive
{

// On "pdus" the MAC frames that pass, without their FCS, and with the metadata of gr-ieee802-11.
// On "symbols", if the receiver monitors, the equalised cells of every frame.
class WifiOutput : public PacketOutput
{
public:
    // In Hz: the input's rate, the channel's width, and its centre.
    WifiOutput(double sample_rate, double bandwidth, double frequency);

    // Any thread may call it.
    void set_frequency(double frequency) { frequency_ = frequency; }

    std::vector<pmt::pmt_t> message_ports() const override { return pdu_ports(); }
    void read(const gr::tag_t& tag) override { clock_.read(tag.offset, tag.key, tag.value); }
    void forget_before(int64_t position) override { clock_.forget_before(position); }
    void reset() override { clock_.reset(); }
    void send(gr::block& block, const Packet& packet) override;

private:
    pmt::pmt_t metadata(const Packet& packet) const;

    StreamClock clock_;
    const double bandwidth_;
    std::atomic<double> frequency_;
};

} // namespace gr::dispersive
