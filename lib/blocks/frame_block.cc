#include <gnuradio/dispersive/frame_block.h>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cstring>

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

} // namespace

FrameBlock::FrameBlock(const std::string& name, std::shared_ptr<FrameKernel> kernel)
    : gr::block(name, signature(kernel->inputs), signature(kernel->outputs)),
      kernel_(std::move(kernel)), in_(kernel_->inputs.size()), out_(kernel_->outputs.size())
{
    const size_t frame_out = most_items(kernel_->outputs, 1);
    set_output_multiple(int(frame_out));
    set_tag_propagation_policy(TPP_DONT);
    // The scheduler sizes upstream buffers as 2 * output_multiple / relative_rate. Tags are moved
    // here, so the rate serves only to make those buffers hold two batches.
    set_relative_rate(uint64_t(frame_out),
                      uint64_t(most_items(kernel_->inputs, kernel_->batch_frames)));
    for (size_t port = 0; port < out_.size(); ++port)
        set_min_output_buffer(int(port), long(2 * kernel_->batch_frames * frame_out + 1));
    if (kernel_->pads_last_frame || kernel_->flush_frames)
        padded_frame_.resize(kernel_->inputs.at(0).frame_bytes());
}

bool FrameBlock::start()
{
    const std::lock_guard lock(error_mutex_);
    error_.clear();
    return gr::block::start();
}

std::string FrameBlock::error() const
{
    const std::lock_guard lock(error_mutex_);
    return error_;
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
    const size_t ready = whole_frames(available);
    if (ready == 0)
        return finish_stream(available, input, output);

    const size_t frames = std::min(ready, size_t(noutput_items / output_multiple()));
    move_tags(frames * kernel_->inputs[0].items);
    run(frames, output);
    for (size_t i = 0; i < input.size(); ++i)
        consume(int(i), int(frames * kernel_->inputs[i].items));
    frames_to_flush_ = kernel_->flush_frames;
    return WORK_CALLED_PRODUCE;
} catch (const std::exception& failure) {
    // An exception that left the block's thread would leave the flowgraph waiting for ever.
    d_logger->error("{}", failure.what());
    const std::lock_guard lock(error_mutex_);
    error_ = failure.what();
    return WORK_DONE;
}

} // namespace gr::dispersive
