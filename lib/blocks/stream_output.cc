#include "blocks/packet_output.h"

#include <gnuradio/block_detail.h>

#include <deque>

namespace gr::dispersive
{
namespace
{

class StreamOutput : public PacketOutput
{
public:
    explicit StreamOutput(const StreamTags& tags)
        : length_key_(pmt::mp(tags.length_key)), number_key_(pmt::mp(tags.number_key)),
          frame_length_key_(pmt::mp(tags.frame_length_key)), carriers_(tags.carriers)
    {
    }

    bool is_stream() const override { return true; }
    bool is_waiting() const override { return !bytes_.empty(); }
    void reset() override { sample_tags_.clear(); }

    void read(const gr::tag_t& tag) override
    {
        // In a simulation the transmitter's own tags arrive too.
        const auto ours = {length_key_, number_key_, frame_length_key_, offset_key_};
        if (std::find(ours.begin(), ours.end(), tag.key) == ours.end())
            sample_tags_.push_back(tag);
    }

    void forget_before(int64_t position) override
    {
        while (!sample_tags_.empty() && int64_t(sample_tags_[0].offset) < position)
            sample_tags_.pop_front();
    }

    void send(gr::block&, const Packet& packet) override
    {
        const Burst& burst = packet.burst;
        const int64_t length = int64_t(burst.length);
        if (!packet.contents || length == 0)
            return;
        const auto add = [&](int64_t byte, const pmt::pmt_t& key, const pmt::pmt_t& value) {
            gr::tag_t& tag = byte_tags_.emplace_back();
            tag.offset = bytes_.size() + byte;
            tag.key = key;
            tag.value = value;
        };
        add(0, length_key_, pmt::from_long(length));
        if (!pmt::eq(number_key_, pmt::mp("")))
            add(0, number_key_, pmt::from_long(burst.sequence.value_or(0)));
        add(0, offset_key_,
            pmt::from_long(2 * std::lround(burst.sounding.doppler.offset * carriers_ / 2)));

        // The end is that of the last FFT window, so packets back to back share out all tags.
        const int64_t first = std::min(burst.position, burst.frame_start);
        const int64_t payload = burst.payload_start;
        for (const gr::tag_t& tag : sample_tags_)
            if (const int64_t at = int64_t(tag.offset); at >= first && at < packet.end)
                add(std::max<int64_t>(at - payload, 0) * length / (packet.end - payload), tag.key,
                    tag.value);
        bytes_.insert(bytes_.end(), packet.contents->payload, packet.contents->payload + length);
    }

    int write(gr::block& block, int room, uint8_t* out) override
    {
        const size_t count = std::min(size_t(room), bytes_.size() - written_);
        std::copy_n(bytes_.begin() + written_, count, out);
        for (; !byte_tags_.empty() && byte_tags_[0].offset < written_ + count;
             byte_tags_.pop_front()) {
            byte_tags_[0].offset += block.nitems_written(0) - written_;
            block.detail()->add_item_tag(0, byte_tags_[0]);
        }
        written_ += count;
        if (written_ == bytes_.size()) {
            bytes_.clear();
            written_ = 0;
        }
        return int(count);
    }

private:
    const pmt::pmt_t length_key_, number_key_, frame_length_key_;
    const pmt::pmt_t offset_key_ = pmt::mp("ofdm_sync_carr_offset");
    const int carriers_;
    std::deque<gr::tag_t> sample_tags_;
    std::vector<uint8_t> bytes_;
    std::deque<gr::tag_t> byte_tags_; // by index into bytes_
    size_t written_ = 0;
};

} // namespace

std::shared_ptr<PacketOutput> make_stream_output(const StreamTags& tags)
{
    return std::make_shared<StreamOutput>(tags);
}

} // namespace gr::dispersive
