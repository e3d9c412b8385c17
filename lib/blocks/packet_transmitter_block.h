#pragma once

#include "kernels/burst/front/upconverter.h"
#include "kernels/burst/transmitter.h"

#include <gnuradio/dispersive/guarded.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <deque>
#include <optional>

namespace gr::dispersive
{

// PDUs in, tagged bursts out. PDUs wait here, since the scheduler drops from a queue of its own
// that no handler empties. When the sender ends, so does this block, after the last burst.
class PacketTransmitterBlock : public Guarded<gr::sync_block>
{
public:
    struct Options {
        std::string length_tag_key; // empty leaves that tag out
        size_t pad_to = 1;          // zeros extend each burst to a multiple of this many samples
        bool idle_zeros = false;    // zeros fill the time between bursts
        size_t max_queue = 0;       // PDUs that may wait; 0 is any number
        FrontEndPlan front_end = {};
        double sample_rate = 0; // of the output in Hz, if it is resampled
        bool is_real = false;   // the output holds only the real part, as floats
    };

    PacketTransmitterBlock(std::shared_ptr<BurstTransmitter> kernel, const Options& options);

    bool start() override;
    int work(int noutput_items, gr_vector_const_void_star& input,
             gr_vector_void_star& output) override;

    // The rate of the PDUs that arrive from now on and name none; nothing is the kernel's default.
    // Any thread may call it. Throws for a name that the link does not have.
    void set_mcs(const std::optional<std::string>& mcs);
    size_t max_length() const { return kernel_->max_length(scheme_); }

    // PDUs that were too long, held no bytes, or had a bad tx_time or mcs.
    size_t refused() const { return refused_; }
    // PDUs that found the queue full.
    size_t dropped() const { return dropped_; }

private:
    struct Packet {
        pmt::pmt_t payload;
        size_t length, scheme;
        std::vector<gr::tag_t> tags;
    };

    size_t padded(size_t samples) const;
    size_t longest_burst();
    size_t take_scheme(std::vector<gr::tag_t>& tags);
    size_t take_check_bytes(std::vector<gr::tag_t>& tags) const;
    Packet checked(const pmt::pmt_t& message);
    void accept(const pmt::pmt_t& message);
    void warn_of_stale_time();
    void advance_time();
    void make_burst();
    void tag_first_sample(uint64_t offset);
    size_t write_burst(void* out, size_t room);

    const std::shared_ptr<BurstTransmitter> kernel_;
    const Options options_;
    const pmt::pmt_t length_key_;
    Upconverter upconverter_;
    std::deque<Packet> waiting_;
    uint32_t sequence_ = 0;
    std::atomic<size_t> scheme_ = 0;

    const Buffer<cfloat>* burst_ = nullptr; // the one being sent, without its padding
    std::vector<gr::tag_t> tags_;
    size_t sent_ = 0;

    bool overflowing_ = false, sent_timed_ = false, warned_of_stale_time_ = false;
    bool warned_of_one_rate_ = false;
    std::atomic<size_t> refused_ = 0, dropped_ = 0;
};

} // namespace gr::dispersive
