#include "blocks/packet_transmitter_block.h"

#include <gnuradio/io_signature.h>

namespace gr::dispersive
{

PacketTransmitterBlock::PacketTransmitterBlock(std::shared_ptr<PacketTransmitter> kernel,
                                               const std::string& length_tag_key)
    : gr::sync_block("packet_transmitter", gr::io_signature::make(0, 0, 0),
                     gr::io_signature::make(1, 1, sizeof(cfloat))),
      kernel_(std::move(kernel)), length_tag_key_(length_tag_key)
{
    const pmt::pmt_t port = pmt::mp("pdus");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& message) { accept(message); });
    // A tagged stream block downstream needs a whole burst in its buffer.
    const std::vector<uint8_t> longest(kernel_->max_length());
    set_min_output_buffer(0, 2 * long(kernel_->burst(longest.data(), longest.size(), 0).size()));
}

void PacketTransmitterBlock::accept(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message))) {
        d_logger->error("dropped a message that is not a PDU of bytes");
        ++refused_;
    } else if (const size_t length = pmt::length(pmt::cdr(message));
               length > kernel_->max_length()) {
        d_logger->error("dropped a PDU of {} bytes: this link takes at most {}", length,
                        kernel_->max_length());
        ++refused_;
    } else {
        waiting_.push_back(message);
    }
}

void PacketTransmitterBlock::begin_burst(const pmt::pmt_t& pdu, uint64_t offset)
{
    size_t length;
    const uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), length);
    const Buffer<cfloat>& burst = kernel_->burst(payload, length, sequence_++);
    next_ = burst.data();
    end_ = next_ + burst.size();

    add_item_tag(0, offset, pmt::mp("tx_sob"), pmt::PMT_T);
    if (!length_tag_key_.empty())
        add_item_tag(0, offset, pmt::mp(length_tag_key_), pmt::from_long(long(burst.size())));
    // Metadata of any shape may arrive, and pmt's own lookup throws on some.
    for (pmt::pmt_t rest = pmt::car(pdu); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t item = pmt::car(rest);
        if (pmt::is_pair(item) && pmt::eq(pmt::car(item), pmt::mp("tx_time")))
            add_item_tag(0, offset, pmt::car(item), pmt::cdr(item));
    }
}

int PacketTransmitterBlock::work(int noutput_items, gr_vector_const_void_star&,
                                 gr_vector_void_star& output)
{
    ptrdiff_t made = 0;
    while (made < noutput_items && (next_ != end_ || !waiting_.empty())) {
        if (next_ == end_) {
            begin_burst(waiting_.front(), nitems_written(0) + made);
            waiting_.pop_front();
        }
        const ptrdiff_t count = std::min(noutput_items - made, end_ - next_);
        std::copy_n(next_, count, static_cast<cfloat*>(output[0]) + made);
        next_ += count;
        made += count;
        if (next_ == end_)
            add_item_tag(0, nitems_written(0) + made - 1, pmt::mp("tx_eob"), pmt::PMT_T);
    }
    return int(made);
}

} // namespace gr::dispersive
