#pragma once

#include "blocks/packet_output.h"
#include "kernels/burst/receiver.h"

#include <gnuradio/dispersive/guarded.h>

#include <atomic>

namespace gr::dispersive
{

// Samples in for each antenna, with the tags of the first, and packets out in the output's form,
// for any format. A kernel that throws ends the flowgraph; see error().
class BurstReceiverBlock : public Guarded<gr::block>
{
public:
    // With `logs` it writes a line for each packet.
    BurstReceiverBlock(const std::string& name, std::shared_ptr<BurstReceiver> kernel,
                       std::shared_ptr<PacketOutput> output, bool logs);

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override;
    bool start() override;
    bool stop() override;

    size_t headers() const { return headers_; }
    size_t delivered() const { return delivered_; }
    size_t cut_short() const { return cut_short_; }

private:
    void ask_for_long_buffer();
    void take(const gr_vector_const_void_star& input, size_t count);
    bool has_ended() const;
    void send(const Packet& packet);
    void start_anew();
    int give_up(const std::exception& cause);

    const std::shared_ptr<BurstReceiver> kernel_;
    const std::shared_ptr<PacketOutput> output_;
    const Deliver send_;
    const bool logs_;
    int64_t position_ = 0; // samples given to the kernel
    // The kernel's last sample stays in the buffer, which earns a call when the stream ends.
    int held_ = 0;
    uint64_t held_at_ = 0;
    std::vector<gr::tag_t> tags_;
    std::atomic<size_t> headers_ = 0, delivered_ = 0, cut_short_ = 0;
};

} // namespace gr::dispersive
