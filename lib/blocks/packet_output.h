#pragma once

#include "kernels/burst/packet.h"

#include <gnuradio/block.h>

namespace gr::dispersive
{

// The form in which a BurstReceiverBlock hands its packets on. Positions are the receiver's.
class PacketOutput
{
public:
    virtual ~PacketOutput() = default;

    // Whether the block has an output of bytes, and its message ports.
    virtual bool is_stream() const { return false; }
    virtual std::vector<pmt::pmt_t> message_ports() const { return {}; }

    // The input's tags come in order, with positions as offsets, ahead of the packets they touch.
    virtual void read(const gr::tag_t& tag) = 0;
    virtual void forget_before(int64_t position) = 0;
    // For a stream that starts again at position 0.
    virtual void reset() = 0;

    virtual void send(gr::block& block, const Packet& packet) = 0;

    // A stream keeps what was sent until the scheduler has room. write() gives the bytes written.
    virtual bool is_waiting() const { return false; }
    virtual int write(gr::block&, int /*room*/, uint8_t*) { return 0; }
};

struct StreamTags {
    std::string length_key;
    std::string number_key;       // or empty for no such tag
    std::string frame_length_key; // only dropped from the input
    int carriers;                 // the unit of ofdm_sync_carr_offset is their spacing
};

// The payloads that pass as a tagged stream, with the tags of digital.ofdm_rx. A tag on a packet's
// samples moves to the byte that those samples carry.
std::shared_ptr<PacketOutput> make_stream_output(const StreamTags& tags);

} // namespace gr::dispersive
