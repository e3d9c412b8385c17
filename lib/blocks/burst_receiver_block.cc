#include "blocks/burst_receiver_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::dispersive
{

BurstReceiverBlock::BurstReceiverBlock(const std::string& name,
                                       std::shared_ptr<BurstReceiver> kernel,
                                       std::shared_ptr<PacketOutput> output, bool logs)
    : Guarded(name, gr::io_signature::make(kernel->antennas(), kernel->antennas(), sizeof(cfloat)),
              output->is_stream() ? gr::io_signature::make(1, 1, 1)
                                  : gr::io_signature::make(0, 0, 0)),
      kernel_(std::move(kernel)), output_(std::move(output)),
      send_([this](const Packet& packet) { send(packet); }), logs_(logs)
{
    for (const pmt::pmt_t& port : output_->message_ports())
        message_port_register_out(port);
    set_tag_propagation_policy(TPP_DONT);
    ask_for_long_buffer();
}

// The scheduler sizes the buffer upstream by this rate, before start(). A long one lets several
// packets share the SIMD lanes, and gives a radio room while a packet is decoded.
void BurstReceiverBlock::ask_for_long_buffer()
{
    set_relative_rate(1, uint64_t(BurstReceiver::chunk));
}

bool BurstReceiverBlock::start()
{
    set_relative_rate(1, 1);
    // unlock() keeps the buffer, and with it the held sample. A new run has a new one.
    if (nitems_read(0) != held_at_)
        held_ = 0;
    return Guarded::start();
}

bool BurstReceiverBlock::stop()
{
    ask_for_long_buffer();
    try {
        while (kernel_->is_busy())
            kernel_->catch_up(send_);
    } catch (const std::exception& failure) {
        give_up(failure);
    }
    return gr::block::stop();
}

void BurstReceiverBlock::forecast(int, gr_vector_int& required)
{
    const bool has_work = output_->is_waiting() || kernel_->is_busy();
    for (size_t port = 0; port < required.size(); ++port)
        required[port] = has_work ? 0 : detail()->input(port)->done() ? 1 : held_ + 1;
}

// The shortest input ends the stream.
bool BurstReceiverBlock::has_ended() const
{
    for (int port = 0; port < detail()->ninputs(); ++port)
        if (detail()->input(port)->done() && detail()->input(port)->items_available() <= held_)
            return true;
    return false;
}

void BurstReceiverBlock::send(const Packet& packet)
{
    const Burst& burst = packet.burst;
    if (logs_)
        d_logger->info(
            "packet {} at sample {}: {} bytes, offset {:.5f} cycles a sample, attempts {}, {}",
            burst.sequence.value_or(0), burst.position, burst.length, burst.sounding.doppler.offset,
            packet.attempts, packet.contents ? "passed" : "failed its CRC");
    delivered_ += bool(packet.contents);
    if (packet.was_cut_short && cut_short_++ == 0)
        d_logger->warn("to keep within max_load, packets now get less than the full effort; "
                       "cut_short() counts those that fail then");
    output_->send(*this, packet);
}

void BurstReceiverBlock::take(const gr_vector_const_void_star& input, size_t count)
{
    output_->forget_before(position_ - int64_t(kernel_->depth()));
    const uint64_t first = nitems_read(0) + held_;
    get_tags_in_range(tags_, 0, first, first + count);
    for (gr::tag_t& tag : tags_) {
        tag.offset += position_ - first;
        output_->read(tag);
    }
    std::array<const cfloat*, max_antennas> samples{};
    for (size_t port = 0; port < input.size(); ++port)
        samples[port] = static_cast<const cfloat*>(input[port]) + held_;
    kernel_->push(samples.data(), count, send_);
    position_ += int64_t(count);
    headers_ = kernel_->headers();
    consume_each(int(count) + held_ - 1);
    held_ = 1;
    held_at_ = first + count - 1;
}

// As the kernel does at the stream's end, and when it throws.
void BurstReceiverBlock::start_anew()
{
    position_ = 0;
    headers_ = kernel_->headers();
    output_->reset();
}

int BurstReceiverBlock::give_up(const std::exception& cause)
{
    start_anew();
    held_ = 0;
    return fail(cause);
}

int BurstReceiverBlock::general_work(int noutput_items, gr_vector_int& available,
                                     gr_vector_const_void_star& input, gr_vector_void_star& output)
try {
    size_t count = 0;
    if (!output_->is_waiting()) {
        // Half the buffer at a time, so that the source can fill the other half meanwhile.
        count = std::min(size_t(*std::min_element(available.begin(), available.end()) - held_),
                         BurstReceiver::chunk);
        if (count) {
            take(input, count);
        } else if (kernel_->is_busy()) {
            kernel_->catch_up(send_);
        } else if (!has_ended()) {
            // The scheduler counted the items just before the last ones arrived.
            return 0;
        } else {
            kernel_->finish(send_);
            start_anew();
            if (!output_->is_waiting()) {
                held_ = 0;
                return WORK_DONE;
            }
        }
    }
    return output.empty() ? int(count)
                          : output_->write(*this, noutput_items, static_cast<uint8_t*>(output[0]));
} catch (const std::exception& failure) {
    return give_up(failure);
}

} // namespace gr::dispersive
