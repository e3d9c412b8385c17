#include "blocks/elastic_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::dispersive
{

namespace
{

std::shared_ptr<ElasticKernel> if_paced(const std::shared_ptr<FrameKernel>& kernel)
{
    const auto elastic = std::dynamic_pointer_cast<ElasticKernel>(kernel);
    return elastic && elastic->is_paced ? elastic : nullptr;
}

} // namespace

ElasticBlock::ElasticBlock(const std::string& name, std::shared_ptr<FrameKernel> kernel)
    : FrameBlock(name, kernel), kernel_(if_paced(kernel)), out_(kernel->outputs.size())
{
}

bool ElasticBlock::start()
{
    if (has_ended_) {
        kernel_->reset();
        tags_.clear();
        pushed_ = 0;
        has_ended_ = may_hold_output_ = false;
    }
    return FrameBlock::start();
}

bool ElasticBlock::has_run_dry(size_t port) const
{
    const gr::buffer_reader_sptr reader = detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == 0;
}

// Asking for nothing earns the calls in which the kernel is emptied.
void ElasticBlock::forecast(int noutput_items, gr_vector_int& required)
{
    if (!kernel_)
        return FrameBlock::forecast(noutput_items, required);
    bool wants_input = !may_hold_output_;
    for (size_t port = 0; port < required.size(); ++port)
        wants_input &= !has_run_dry(port);
    std::fill(required.begin(), required.end(), int(wants_input));
}

void ElasticBlock::push(size_t count, const gr_vector_const_void_star& input)
{
    const uint64_t first = nitems_read(0);
    get_tags_in_range(new_tags_, 0, first, first + count);
    for (gr::tag_t& tag : new_tags_) {
        tag.offset += pushed_ - first;
        tags_.push_back(std::move(tag));
    }
    kernel_->push(count, input.data());
    pushed_ += count;
    consume_each(int(count));
}

size_t ElasticBlock::pull(size_t most, const gr_vector_void_star& output)
{
    std::fill(std::copy(output.begin(), output.end(), out_.begin()), out_.end(), nullptr);
    origins_.resize(std::max(origins_.size(), most));
    const double* origins = origins_.data();
    const size_t count = kernel_->pull(most, out_.data(), origins_.data());
    for (; !tags_.empty(); tags_.pop_front()) {
        gr::tag_t& tag = tags_.front();
        const size_t at = std::lower_bound(origins, origins + count, tag.offset - 0.5) - origins;
        if (at == count)
            break;
        for (size_t port = 0; port < output.size(); ++port) {
            tag.offset = nitems_written(port) + at;
            add_item_tag(port, tag);
        }
    }
    may_hold_output_ = count > 0;
    return count;
}

int ElasticBlock::general_work(int noutput_items, gr_vector_int& available,
                               gr_vector_const_void_star& input, gr_vector_void_star& output)
try {
    if (!kernel_)
        return FrameBlock::general_work(noutput_items, available, input, output);
    // Input is taken only by an empty kernel, which bounds what it holds.
    if (const size_t count = pull(noutput_items, output))
        return int(count);
    if (has_ended_)
        return WORK_DONE;
    if (const size_t count = *std::min_element(available.begin(), available.end()))
        push(count, input);
    else
        for (size_t port = 0; port < input.size(); ++port)
            has_ended_ |= has_run_dry(port);
    if (has_ended_)
        kernel_->end();
    const size_t count = pull(noutput_items, output);
    return has_ended_ && !count ? WORK_DONE : int(count);
} catch (const std::exception& failure) {
    return fail(failure);
}

} // namespace gr::dispersive
