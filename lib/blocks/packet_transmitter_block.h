#pragma once

#include "kernels/burst/formats/native/transmitter.h"

#include <gnuradio/sync_block.h>

#include <atomic>
#include <deque>

namespace gr::dispersive
{

// PDUs in, tagged bursts out. PDUs wait here, since the scheduler drops from a queue of its own
// that no handler empties. When the sender ends, so does this block, after the last burst.
class PacketTransmitterBlock : public gr::sync_block
{
public:
    // An empty length_tag_key leaves that tag out.
    PacketTransmitterBlock(std::shared_ptr<PacketTransmitter> kernel,
                           const std::string& length_tag_key);

    int work(int noutput_items, gr_vector_const_void_star& input,
             gr_vector_void_star& output) override;

    // PDUs that were too long, or held no bytes.
    size_t refused() const { return refused_; }

private:
    void accept(const pmt::pmt_t& message);
    void begin_burst(const pmt::pmt_t& pdu, uint64_t offset);

    const std::shared_ptr<PacketTransmitter> kernel_;
    const std::string length_tag_key_;
    std::deque<pmt::pmt_t> waiting_;
    const cfloat *next_ = nullptr, *end_ = nullptr; // what is left of the burst
    uint32_t sequence_ = 0;
    std::atomic<size_t> refused_ = 0;
};

} // namespace gr::dispersive
