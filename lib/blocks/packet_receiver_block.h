#pragma once

#include "blocks/stream_clock.h"
#include "kernels/burst/formats/native/receiver.h"

#include <gnuradio/block.h>

#include <atomic>
#include <mutex>

namespace gr::dispersive
{

// Samples in. Out go the payloads that pass their CRC and, if the kernel monitors, the equalised
// symbols of every packet.
class PacketReceiverBlock : public gr::block
{
public:
    // sample_rate (Hz) is 0 if unknown. Only then do rx_rate tags count.
    PacketReceiverBlock(std::shared_ptr<PacketReceiver> kernel, double sample_rate);

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override;
    bool start() override;
    bool stop() override;

    size_t headers() const { return headers_; }
    size_t delivered() const { return delivered_; }

    // Why the block stopped early, or an empty string.
    std::string error() const;

private:
    void ask_for_long_buffer();
    void read_tags(size_t count);
    pmt::pmt_t metadata(const Packet& packet) const;
    void publish(const Packet& packet);
    int finish_stream();

    const std::shared_ptr<PacketReceiver> kernel_;
    const Deliver publish_;
    StreamClock clock_;
    int64_t position_ = 0; // samples given to the kernel
    // The kernel's last sample stays in the buffer, which earns a call when the stream ends.
    int held_ = 0;
    std::vector<gr::tag_t> tags_;
    std::atomic<size_t> headers_ = 0, delivered_ = 0;
    mutable std::mutex error_mutex_;
    std::string error_;
};

} // namespace gr::dispersive
