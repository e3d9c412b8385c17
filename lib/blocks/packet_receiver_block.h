#pragma once

#include "kernels/burst/formats/native/receiver.h"

#include <gnuradio/block.h>

#include <atomic>
#include <deque>

namespace gr::dispersive
{

// Samples in. Out go the payloads that pass their CRC and, if the kernel monitors, the equalised
// symbols of every packet.
class PacketReceiverBlock : public gr::block
{
public:
    // sample_rate (Hz) is 0 if unknown. An rx_rate tag replaces it.
    PacketReceiverBlock(std::shared_ptr<PacketReceiver> kernel, double sample_rate);

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override;
    bool start() override;
    bool stop() override;

    size_t headers() const { return headers_; }
    size_t delivered() const { return delivered_; }

private:
    // From an rx_time tag, which a radio sends at the start and after each overflow.
    struct Clock {
        int64_t position;
        uint64_t seconds;
        double fraction;
    };

    void ask_for_long_buffer();
    void read_tags(size_t count);
    pmt::pmt_t time_of(int64_t position) const;
    pmt::pmt_t metadata(const Packet& packet) const;
    void publish(const Packet& packet);
    int finish_stream();

    const std::shared_ptr<PacketReceiver> kernel_;
    const Deliver publish_;
    double sample_rate_;
    int64_t position_ = 0; // samples given to the kernel
    // The kernel's last sample stays in the buffer, which earns a call when the stream ends.
    int held_ = 0;
    std::deque<Clock> clocks_;
    std::vector<gr::tag_t> tags_;
    std::atomic<size_t> headers_ = 0, delivered_ = 0;
};

} // namespace gr::dispersive
