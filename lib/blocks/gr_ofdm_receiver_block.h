#pragma once

#include "kernels/burst/formats/gr_ofdm/receiver.h"

#include <gnuradio/block.h>

#include <deque>
#include <mutex>

namespace gr::dispersive
{

// Samples in. Out go the payloads that pass their CRC, as a tagged stream with the tags of
// digital.ofdm_rx. A tag on a packet's samples moves to the byte that those samples carry.
class GrOfdmReceiverBlock : public gr::block
{
public:
    GrOfdmReceiverBlock(std::shared_ptr<gr_ofdm::Receiver> kernel, const std::string& length_key,
                        const std::string& number_key, const std::string& frame_length_key,
                        bool logs);

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override;
    bool start() override;

    // Why the block stopped early, or an empty string.
    std::string error() const;

private:
    bool input_has_ended() const;
    void take(const cfloat* samples, size_t count);
    void enqueue(const gr_ofdm::Packet& packet);
    int write_out(int room, uint8_t* out);

    const std::shared_ptr<gr_ofdm::Receiver> kernel_;
    const gr_ofdm::Deliver enqueue_;
    const pmt::pmt_t length_key_, number_key_, frame_length_key_, offset_key_;
    const bool logs_;
    int64_t position_ = 0; // samples given to the kernel
    std::vector<gr::tag_t> fresh_tags_;
    std::deque<gr::tag_t> sample_tags_; // by that position
    std::vector<uint8_t> bytes_;
    std::deque<gr::tag_t> byte_tags_; // by index into bytes_
    size_t bytes_written_ = 0;
    mutable std::mutex error_mutex_;
    std::string error_;
};

} // namespace gr::dispersive
