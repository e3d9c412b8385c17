#include <gnuradio/dispersive/frame_block.h>

#include "blocks/output_buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace gr::dispersive
{
namespace
{

gr::io_signature::sptr signature(const std::vector<Port>& ports)
{
    std::vector<int> sizes;
    int required = 0;
    for (const Port& port : ports) {
        sizes.push_back(int(port.item_bytes()));
        required += !port.optional;
    }
    return gr::io_signature::makev(required, int(ports.size()), sizes);
}

size_t most_items(const std::vector<Port>& ports, size_t frames)
{
    size_t most = 1;
    for (const Port& port : ports)
        most = std::max(most, frames * port.items + port.lookahead);
    return most;
}

size_t fewest_items(const std::vector<Port>& ports)
{
    size_t fewest = most_items(ports, 1);
    for (const Port& port : ports)
        fewest = std::min(fewest, port.items);
    return fewest;
}

} // namespace

FrameBlock::FrameBlock(const std::string& name, std::shared_ptr<FrameKernel> kernel)
    : Guarded(name, signature(kernel->inputs), signature(kernel->outputs)),
      kernel_(std::move(kernel)), in_(kernel_->inputs.size()), out_(kernel_->outputs.size())
{
    // The multiple sizes every port's buffer, and the ports with few items have the large ones.
    // So it is the smallest port's frame, and general_work() sees to the room on the others.
    const size_t frame_out = fewest_items(kernel_->outputs);
    set_output_multiple(int(frame_out));
    set_tag_propagation_policy(TPP_DONT);
    // The scheduler sizes upstream buffers as 2 * output_multiple / relative_rate. Tags are moved
    // here, so the rate serves only to make those buffers hold two batches.
    set_relative_rate(uint64_t(frame_out),
                      uint64_t(most_items(kernel_->inputs, kernel_->batch_frames)));
    for (size_t port = 0; port < out_.size(); ++port)
        // The scheduler rounds this down to the multiple, and a buffer keeps one item empty.
        set_min_output_buffer(
            int(port), long(2 * kernel_->batch_frames * kernel_->outputs[port].items + frame_out));
    if (kernel_->pads_last_frame || kernel_->flush_frames)
        padded_frame_.resize(kernel_->inputs.at(0).frame_bytes());
}

bool FrameBlock::start()
{
    keep_buffer_sizes(*this);
    // Nobody counts what was dropped further upstream, so the old alignment cannot be found again.
    if (std::exchange(stopped_midstream_, false) && frames_a_foreign_stream())
        d_logger->warn("unlock() or a restart dropped the items in flight. The next item is taken "
                       "as a frame's first: if it is not, frames are misaligned from here on");
    return Guarded::start();
}

bool FrameBlock::stop()
{
    stopped_midstream_ = detail() && detail()->ninputs() && nitems_read(0) && !input_has_ended();
    return gr::block::stop();
}

// Whether this is the first block to cut into frames what a block of another kind has made.
bool FrameBlock::frames_a_foreign_stream() const
{
    const auto has_frames = [](const FrameBlock& block) {
        return block.kernel_->inputs[0].items > 1;
    };
    if (!has_frames(*this))
        return false;
    for (const FrameBlock* block = this; block->detail()->ninputs();) {
        block = dynamic_cast<const FrameBlock*>(block->detail()->input(0)->buffer()->link().get());
        if (!block)
            return true;
        if (block->kernel_->inputs.empty() || has_frames(*block))
            break;
    }
    return false;
}

bool FrameBlock::input_has_ended() const { return detail()->input(0)->done(); }

void FrameBlock::forecast(int, gr_vector_int& required)
{
    for (size_t i = 0; i < required.size(); ++i)
        required[i] = int(kernel_->inputs[i].items + kernel_->inputs[i].lookahead);
    // Asking for nothing earns the last calls, in which the stream's end is dealt with.
    if (required.size() == 1 && input_has_ended())
        required[0] = 0;
}

size_t FrameBlock::whole_frames(const gr_vector_int& available) const
{
    size_t frames = SIZE_MAX;
    for (size_t i = 0; i < available.size(); ++i) {
        const Port& port = kernel_->inputs[i];
        const size_t items = available[i];
        frames = std::min(frames, (items - std::min(items, port.lookahead)) / port.items);
    }
    return frames;
}

size_t FrameBlock::frames_that_fit()
{
    size_t frames = SIZE_MAX;
    for (int i = 0; i < detail()->noutputs(); ++i) {
        const Port& port = kernel_->outputs[i];
        if (detail()->output(i)->bufsize() < 2 * port.items)
            throw std::runtime_error("the buffer of the output '" + port.name +
                                     "' must hold two frames: raise its maximum to " +
                                     std::to_string(2 * port.items) + " items, or set none");
        frames = std::min(frames, room_on(*this, i) / port.items);
    }
    return frames;
}

bool FrameBlock::readers_have_ended() const
{
    for (int i = 0; i < detail()->noutputs(); ++i) {
        const gr::buffer_sptr buffer = detail()->output(i);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        if (buffer->done() && size_t(buffer->space_available()) < kernel_->outputs[i].items)
            return true;
    }
    return false;
}

void FrameBlock::move_tags(size_t input_items)
{
    const uint64_t first = nitems_read(0);
    get_tags_in_range(tags_, 0, first, first + input_items);
    for (gr::tag_t tag : tags_) {
        const uint64_t position = tag.offset - first;
        for (int i = 0; i < detail()->noutputs(); ++i) {
            tag.offset = nitems_written(i) + kernel_->tag_delay +
                         position * kernel_->outputs[i].items / kernel_->inputs[0].items;
            add_item_tag(i, tag);
        }
    }
}

void FrameBlock::run(size_t frames, const gr_vector_void_star& output)
{
    std::fill(std::copy(output.begin(), output.end(), out_.begin()), out_.end(), nullptr);
    kernel_->process(frames, in_.data(), out_.data());
    for (size_t i = 0; i < output.size(); ++i)
        produce(int(i), int(frames * kernel_->outputs[i].items));
}

int FrameBlock::finish_stream(const gr_vector_int& available,
                              const gr_vector_const_void_star& input,
                              const gr_vector_void_star& output)
{
    const Port& port = kernel_->inputs[0];
    const size_t left = available[0];
    // The scheduler may have counted the items just before the last ones arrived.
    if (size_t(detail()->input(0)->items_available()) != left)
        return 0;

    std::fill(padded_frame_.begin(), padded_frame_.end(), 0);
    if (left && kernel_->pads_last_frame) {
        std::memcpy(padded_frame_.data(), input[0], left * port.item_bytes());
        move_tags(left);
        consume(0, int(left));
        frames_to_flush_ = kernel_->flush_frames;
    } else if (frames_to_flush_) {
        --frames_to_flush_;
    } else {
        return WORK_DONE;
    }
    in_[0] = padded_frame_.data();
    run(1, output);
    return WORK_CALLED_PRODUCE;
}

int FrameBlock::general_work(int noutput_items, gr_vector_int& available,
                             gr_vector_const_void_star& input, gr_vector_void_star& output)
try {
    std::fill(std::copy(input.begin(), input.end(), in_.begin()), in_.end(), nullptr);
    const size_t room = frames_that_fit();
    if (room == 0) {
        if (readers_have_ended())
            return WORK_DONE;
        wait_for_readers(*this);
        return 0;
    }
    const size_t ready = whole_frames(available);
    if (ready == 0)
        return finish_stream(available, input, output);

    const size_t frames = std::min({ready, room, size_t(noutput_items / output_multiple())});
    move_tags(frames * kernel_->inputs[0].items);
    run(frames, output);
    for (size_t i = 0; i < input.size(); ++i)
        consume(int(i), int(frames * kernel_->inputs[i].items));
    frames_to_flush_ = kernel_->flush_frames;
    return WORK_CALLED_PRODUCE;
} catch (const std::exception& failure) {
    return fail(failure);
}

} // namespace gr::dispersive
