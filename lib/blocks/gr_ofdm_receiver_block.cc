#include "blocks/gr_ofdm_receiver_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <cmath>

namespace gr::dispersive
{

GrOfdmReceiverBlock::GrOfdmReceiverBlock(std::shared_ptr<gr_ofdm::Receiver> kernel,
                                         const std::string& length_key,
                                         const std::string& number_key,
                                         const std::string& frame_length_key, bool logs)
    : gr::block("ofdm_rx", gr::io_signature::make(1, 1, sizeof(cfloat)),
                gr::io_signature::make(1, 1, 1)),
      kernel_(std::move(kernel)), enqueue_([this](const auto& packet) { enqueue(packet); }),
      length_key_(pmt::mp(length_key)), number_key_(pmt::mp(number_key)),
      frame_length_key_(pmt::mp(frame_length_key)), offset_key_(pmt::mp("ofdm_sync_carr_offset")),
      logs_(logs)
{
    set_tag_propagation_policy(TPP_DONT);
}

bool GrOfdmReceiverBlock::start()
{
    const std::lock_guard lock(error_mutex_);
    error_.clear();
    return gr::block::start();
}

std::string GrOfdmReceiverBlock::error() const
{
    const std::lock_guard lock(error_mutex_);
    return error_;
}

bool GrOfdmReceiverBlock::input_has_ended() const { return detail()->input(0)->done(); }

void GrOfdmReceiverBlock::forecast(int, gr_vector_int& required)
{
    required[0] = bytes_.empty() && !input_has_ended();
}

void GrOfdmReceiverBlock::take(const cfloat* samples, size_t count)
{
    while (!sample_tags_.empty() && int64_t(sample_tags_[0].offset + kernel_->depth) < position_)
        sample_tags_.pop_front();
    get_tags_in_range(fresh_tags_, 0, nitems_read(0), nitems_read(0) + count);
    for (gr::tag_t& tag : fresh_tags_) {
        tag.offset += position_ - nitems_read(0);
        // In a simulation the transmitter's own tags arrive too.
        const auto ours = {length_key_, number_key_, frame_length_key_, offset_key_};
        if (std::find(ours.begin(), ours.end(), tag.key) == ours.end())
            sample_tags_.push_back(tag);
    }
    kernel_->push(samples, count, enqueue_);
    position_ += int64_t(count);
    consume(0, int(count));
}

void GrOfdmReceiverBlock::enqueue(const gr_ofdm::Packet& packet)
{
    const gr_ofdm::Format& format = kernel_->format;
    const double offset = packet.sounding.frequency * format.carriers;
    if (logs_)
        d_logger->info("packet {} at sample {}: {} bytes, offset {:.2f} carriers, attempts {}, {}",
                       packet.header.number, packet.sounding.start,
                       packet.header.length - format.crc_bytes, offset, packet.attempts,
                       packet.payload ? "passed" : "failed its CRC");
    if (!packet.payload || packet.payload->empty())
        return;
    const int64_t length = int64_t(packet.payload->size());
    const auto add = [&](int64_t byte, const pmt::pmt_t& key, const pmt::pmt_t& value) {
        gr::tag_t& tag = byte_tags_.emplace_back();
        tag.offset = bytes_.size() + byte;
        tag.key = key;
        tag.value = value;
    };
    add(0, length_key_, pmt::from_long(length));
    if (!pmt::eq(number_key_, pmt::mp("")))
        add(0, number_key_, pmt::from_long(packet.header.number));
    add(0, offset_key_, pmt::from_long(2 * std::lround(offset / 2)));

    // The end is that of the last FFT window, so packets back to back share out all tags.
    const int64_t first =
        packet.end - int64_t(format.symbols(packet.header.length)) * format.period();
    const int64_t payload = first + format.head_symbols() * format.period();
    for (const gr::tag_t& tag : sample_tags_)
        if (const int64_t at = int64_t(tag.offset); at >= first && at < packet.end)
            add(std::max<int64_t>(at - payload, 0) * length / (packet.end - payload), tag.key,
                tag.value);
    bytes_.insert(bytes_.end(), packet.payload->begin(), packet.payload->end());
}

int GrOfdmReceiverBlock::write_out(int room, uint8_t* out)
{
    const size_t count = std::min(size_t(room), bytes_.size() - bytes_written_);
    std::copy_n(bytes_.begin() + bytes_written_, count, out);
    for (; !byte_tags_.empty() && byte_tags_[0].offset < bytes_written_ + count;
         byte_tags_.pop_front()) {
        byte_tags_[0].offset += nitems_written(0) - bytes_written_;
        add_item_tag(0, byte_tags_[0]);
    }
    bytes_written_ += count;
    if (bytes_written_ == bytes_.size()) {
        bytes_.clear();
        bytes_written_ = 0;
    }
    return int(count);
}

int GrOfdmReceiverBlock::general_work(int noutput_items, gr_vector_int& available,
                                      gr_vector_const_void_star& input, gr_vector_void_star& output)
try {
    if (bytes_.empty() && available[0]) {
        take(static_cast<const cfloat*>(input[0]), std::min(size_t(available[0]), kernel_->chunk));
    } else if (bytes_.empty() && input_has_ended() && !detail()->input(0)->items_available()) {
        kernel_->finish(enqueue_);
        position_ = 0;
        sample_tags_.clear();
        if (bytes_.empty())
            return WORK_DONE;
    }
    return write_out(noutput_items, static_cast<uint8_t*>(output[0]));
} catch (const std::exception& failure) {
    // An exception that left the block's thread would leave the flowgraph waiting for ever.
    d_logger->error("{}", failure.what());
    const std::lock_guard lock(error_mutex_);
    error_ = failure.what();
    return WORK_DONE;
}

} // namespace gr::dispersive
