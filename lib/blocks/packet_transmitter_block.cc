#include "blocks/packet_transmitter_block.h"

#include "blocks/burst_tags.h"
#include "blocks/output_buffers.h"
#include "kernels/burst/format.h"
#include "kernels/core/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::dispersive
{
namespace
{

// The output buffer holds two bursts.
constexpr size_t most_burst_samples = size_t(1) << 26;

} // namespace

PacketTransmitterBlock::PacketTransmitterBlock(std::shared_ptr<BurstTransmitter> kernel,
                                               const Options& options)
    : Guarded("packet_transmitter", gr::io_signature::make(0, 0, 0),
              gr::io_signature::make(1, 1, options.is_real ? sizeof(float) : sizeof(cfloat))),
      kernel_(std::move(kernel)), options_(options),
      length_key_(options.length_tag_key.empty() ? pmt::PMT_NIL : pmt::mp(options.length_tag_key)),
      upconverter_(options.front_end)
{
    require(options.pad_to > 0, "pad_to must be at least 1");
    const pmt::pmt_t port = pmt::mp("pdus");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& message) { accept(message); });
    const size_t longest = upconverter_.most_samples(longest_burst());
    require(options.front_end.step >= 1 || longest <= most_burst_samples,
            "sample_rate is too high for this link: a burst would have over 2^26 samples");
    // A tagged stream block downstream needs a whole burst in its buffer.
    set_min_output_buffer(0, 2 * long(padded(longest)));
}

size_t PacketTransmitterBlock::longest_burst()
{
    size_t samples = 0;
    for (size_t scheme = 0; scheme < kernel_->scheme_count(); ++scheme) {
        const std::vector<uint8_t> payload(kernel_->max_length(scheme));
        if (scheme == 0 || !payload.empty())
            samples = std::max(
                samples,
                kernel_->burst(payload.data(), payload.size(), 0, unknown_remaining, scheme)
                    .size());
    }
    return samples;
}

void PacketTransmitterBlock::set_mcs(const std::optional<std::string>& mcs)
{
    scheme_ = mcs ? kernel_->scheme_named(*mcs) : 0;
}

bool PacketTransmitterBlock::start()
{
    keep_buffer_sizes(*this);
    // A restart empties the buffers. The rest of a burst is of no use, and has no length tag.
    sent_ = 0;
    return Guarded::start();
}

size_t PacketTransmitterBlock::padded(size_t samples) const
{
    return round_up(samples, options_.pad_to);
}

// The scheme that a PDU's metadata asks for. That key is then used up, and becomes no tag.
size_t PacketTransmitterBlock::take_scheme(std::vector<gr::tag_t>& tags)
{
    const auto is_mcs = [](const gr::tag_t& tag) { return tag.key == pmt::mp("mcs"); };
    const auto found = std::find_if(tags.begin(), tags.end(), is_mcs);
    if (found == tags.end())
        return scheme_;
    const pmt::pmt_t mcs = found->value;
    tags.erase(found);
    // A relay from version 2 to version 1 has the key on every PDU, and must not lose them.
    if (kernel_->scheme_name(0).empty()) {
        if (!std::exchange(warned_of_one_rate_, true))
            d_logger->warn(
                "ignoring the key mcs: only a link with code = 'ldpc' has several rates");
        return 0;
    }
    if (pmt::is_null(mcs))
        return scheme_;
    require(pmt::is_symbol(mcs), "mcs must be a symbol, such as 16qam-3/4");
    return kernel_->scheme_named(pmt::symbol_to_string(mcs));
}

// The MAC of gr-ieee802-11 appends the check itself, and says so. That key is used up too.
size_t PacketTransmitterBlock::take_check_bytes(std::vector<gr::tag_t>& tags) const
{
    const auto says = [](const gr::tag_t& tag) { return tag.key == pmt::mp("crc_included"); };
    const auto found = std::find_if(tags.begin(), tags.end(), says);
    if (found == tags.end() || !kernel_->shared_check_bytes())
        return 0;
    const bool is_included = pmt::is_true(found->value);
    tags.erase(found);
    return is_included ? kernel_->shared_check_bytes() : 0;
}

PacketTransmitterBlock::Packet PacketTransmitterBlock::checked(const pmt::pmt_t& message)
{
    require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
            "it is not a PDU of bytes");
    std::vector<gr::tag_t> tags = burst_tags(pmt::car(message), length_key_);
    const size_t scheme = take_scheme(tags), most = kernel_->max_length(scheme);
    const std::string mcs = kernel_->scheme_name(scheme);
    const size_t given = pmt::length(pmt::cdr(message)), check = take_check_bytes(tags);
    require(given >= check, "it is shorter than the CRC that crc_included says it holds");
    const size_t length = given - check;
    if (length > most)
        throw std::invalid_argument("it has " + std::to_string(length) +
                                    " bytes, and this link takes at most " + std::to_string(most) +
                                    (mcs.empty() ? "" : " at " + mcs));
    return {pmt::cdr(message), length, scheme, std::move(tags)};
}

void PacketTransmitterBlock::accept(const pmt::pmt_t& message)
try {
    Packet packet = checked(message);
    if (!options_.max_queue || waiting_.size() < options_.max_queue) {
        // One warning serves until the queue has drained.
        overflowing_ &= !waiting_.empty();
        waiting_.push_back(std::move(packet));
        return;
    }
    if (!std::exchange(overflowing_, true))
        d_logger->warn("dropping PDUs, since {} wait already; dropped() counts them",
                       waiting_.size());
    ++dropped_;
} catch (const std::exception& failure) {
    d_logger->error("dropped a message: {}", failure.what());
    ++refused_;
}

// In length-tag mode, gr-uhd's sink never forgets that it was given a time, and no tag makes it.
void PacketTransmitterBlock::warn_of_stale_time()
{
    const auto is_time = [](const gr::tag_t& tag) { return tag.key == pmt::mp("tx_time"); };
    if (std::any_of(tags_.begin(), tags_.end(), is_time))
        sent_timed_ = true;
    else if (sent_timed_ && !pmt::is_null(length_key_) &&
             !std::exchange(warned_of_stale_time_, true))
        d_logger->warn("a PDU without tx_time follows one with it. A USRP Sink with a TSB tag name "
                       "gives it a stale time: leave that name and length_tag_key empty");
}

// The filter rings before the packet, whose own first sample is to leave at tx_time.
void PacketTransmitterBlock::advance_time()
{
    for (gr::tag_t& tag : tags_) {
        if (tag.key != pmt::mp("tx_time") || upconverter_.lead() == 0)
            continue;
        const uint64_t seconds = pmt::to_uint64(pmt::tuple_ref(tag.value, 0));
        const double fraction = pmt::to_double(pmt::tuple_ref(tag.value, 1)) -
                                upconverter_.lead() / options_.sample_rate;
        const uint64_t borrowed = std::min(uint64_t(std::max(std::ceil(-fraction), 0.0)), seconds);
        tag.value = pmt::make_tuple(pmt::from_uint64(seconds - borrowed),
                                    pmt::from_double(std::max(fraction + double(borrowed), 0.0)));
    }
}

void PacketTransmitterBlock::make_burst()
{
    Packet packet = std::move(waiting_.front());
    waiting_.pop_front();
    size_t with_check;
    const uint8_t* payload = pmt::u8vector_elements(packet.payload, with_check);
    burst_ = &upconverter_(
        kernel_->burst(payload, packet.length, sequence_++, unknown_remaining, packet.scheme));
    tags_ = std::move(packet.tags);
    advance_time();
    warn_of_stale_time();
}

void PacketTransmitterBlock::tag_first_sample(uint64_t offset)
{
    add_item_tag(0, offset, pmt::mp("tx_sob"), pmt::PMT_T);
    if (!pmt::is_null(length_key_))
        add_item_tag(0, offset, length_key_, pmt::from_long(long(padded(burst_->size()))));
    for (const gr::tag_t& tag : tags_)
        add_item_tag(0, offset, tag.key, tag.value);
}

size_t PacketTransmitterBlock::write_burst(void* out, size_t room)
{
    if (sent_ == 0)
        tag_first_sample(nitems_written(0));
    const size_t size = burst_->size(), count = std::min(room, padded(size) - sent_);
    const size_t from = std::min(sent_, size), to = std::min(sent_ + count, size);
    const cfloat *first = burst_->data() + from, *last = burst_->data() + to;
    if (options_.is_real) {
        auto* reals = static_cast<float*>(out);
        std::fill(std::transform(first, last, reals, [](cfloat x) { return x.real(); }),
                  reals + count, 0.0f);
    } else {
        auto* samples = static_cast<cfloat*>(out);
        std::fill(std::copy(first, last, samples), samples + count, cfloat());
    }
    sent_ += count;
    if (sent_ == padded(size)) {
        add_item_tag(0, nitems_written(0) + count - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        burst_ = nullptr;
        sent_ = 0;
    }
    return count;
}

int PacketTransmitterBlock::work(int noutput_items, gr_vector_const_void_star&,
                                 gr_vector_void_star& output)
try {
    if (!burst_ && !waiting_.empty())
        make_burst();
    if (burst_)
        return int(write_burst(output[0], noutput_items));
    // Making nothing once the sender has ended is what ends this block.
    if (!options_.idle_zeros || finished())
        return 0;
    std::memset(output[0], 0, size_t(noutput_items) * output_signature()->sizeof_stream_item(0));
    return noutput_items;
} catch (const std::exception& failure) {
    return fail(failure);
}

} // namespace gr::dispersive
