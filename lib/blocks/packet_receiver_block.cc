#include "blocks/packet_receiver_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::dispersive
{

PacketReceiverBlock::PacketReceiverBlock(std::shared_ptr<PacketReceiver> kernel, double sample_rate)
    : gr::block("packet_receiver", gr::io_signature::make(1, 1, sizeof(cfloat)),
                gr::io_signature::make(0, 0, 0)),
      kernel_(std::move(kernel)), publish_([this](const Packet& packet) { publish(packet); }),
      clock_(sample_rate)
{
    message_port_register_out(pmt::mp("pdus"));
    message_port_register_out(pmt::mp("symbols"));
    ask_for_long_buffer();
}

// The scheduler sizes the buffer upstream by this rate, before start(). A long one lets several
// packets share the SIMD lanes, and gives a radio room while a packet is decoded.
void PacketReceiverBlock::ask_for_long_buffer()
{
    set_relative_rate(1, uint64_t(PacketReceiver::chunk));
}

bool PacketReceiverBlock::start()
{
    set_relative_rate(1, 1);
    const std::lock_guard lock(error_mutex_);
    error_.clear();
    return gr::block::start();
}

bool PacketReceiverBlock::stop()
{
    ask_for_long_buffer();
    return gr::block::stop();
}

void PacketReceiverBlock::forecast(int, gr_vector_int& required)
{
    required[0] = detail()->input(0)->done() ? 1 : held_ + 1;
}

void PacketReceiverBlock::read_tags(size_t count)
{
    clock_.forget_before(position_ - int64_t(kernel_->depth()));
    const uint64_t first = nitems_read(0) + held_;
    get_tags_in_range(tags_, 0, first, first + count);
    for (const gr::tag_t& tag : tags_)
        clock_.read(position_ + int64_t(tag.offset - first), tag.key, tag.value);
}

std::string PacketReceiverBlock::error() const
{
    const std::lock_guard lock(error_mutex_);
    return error_;
}

pmt::pmt_t PacketReceiverBlock::metadata(const Packet& packet) const
{
    pmt::pmt_t all = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        all = pmt::dict_add(all, pmt::mp(key), value);
    };
    add("sequence", pmt::from_long(packet.header.sequence));
    add("position", pmt::from_long(packet.position));
    add("snr_db", pmt::from_double(packet.snr_db));
    add("carrier_offset", pmt::from_double(packet.doppler.offset));
    add("doppler_spread", pmt::from_double(packet.doppler.spread));
    add("delay_spread", pmt::from_double(packet.delay_span));
    add("iterations", pmt::from_long(packet.iterations));
    if (const double rate = clock_.rate_at(packet.position); rate > 0) {
        add("carrier_offset_hz", pmt::from_double(packet.doppler.offset * rate));
        add("doppler_spread_hz", pmt::from_double(packet.doppler.spread * rate));
        if (const pmt::pmt_t time = clock_.time_at(packet.position); !pmt::is_null(time))
            add("rx_time", time);
    }
    return all;
}

void PacketReceiverBlock::publish(const Packet& packet)
{
    const pmt::pmt_t facts = metadata(packet);
    if (packet.symbols)
        message_port_pub(
            pmt::mp("symbols"),
            pmt::cons(pmt::dict_add(facts, pmt::mp("passed"), pmt::from_bool(packet.passed)),
                      pmt::init_c32vector(packet.symbol_count, packet.symbols)));
    if (!packet.passed)
        return;
    ++delivered_;
    const size_t length = packet.header.length;
    message_port_pub(pmt::mp("pdus"),
                     pmt::cons(facts, length ? pmt::init_u8vector(length, packet.payload)
                                             : pmt::make_u8vector(0, 0)));
}

int PacketReceiverBlock::finish_stream()
{
    // The scheduler may have counted the items just before the last ones arrived.
    if (detail()->input(0)->items_available() > held_)
        return 0;
    kernel_->finish(publish_);
    position_ = held_ = 0;
    clock_.reset();
    return WORK_DONE;
}

int PacketReceiverBlock::general_work(int, gr_vector_int& available,
                                      gr_vector_const_void_star& input, gr_vector_void_star&)
try {
    // Half the buffer at a time, so that the source can fill the other half meanwhile.
    const size_t count = std::min(size_t(available[0] - held_), PacketReceiver::chunk);
    if (count == 0)
        return finish_stream();
    read_tags(count);
    kernel_->push(static_cast<const cfloat*>(input[0]) + held_, count, publish_);
    position_ += int64_t(count);
    headers_ = kernel_->headers();
    consume(0, int(count) + held_ - 1);
    held_ = 1;
    return int(count);
} catch (const std::exception& failure) {
    // An exception that left the block's thread would leave the flowgraph waiting for ever.
    d_logger->error("{}", failure.what());
    const std::lock_guard lock(error_mutex_);
    error_ = failure.what();
    return WORK_DONE;
}

} // namespace gr::dispersive
