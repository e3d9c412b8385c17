#pragma once

#include "kernels/core/elastic_kernel.h"

#include <gnuradio/dispersive/frame_block.h>

#include <deque>
#include <memory>

namespace gr::dispersive
{

// Runs an ElasticKernel in a flowgraph. A tag of the first input goes to the first output item
// whose origin, rounded, has reached it. A kernel that throws ends the flowgraph; see error().
// Any other kernel, and one that is not paced, runs as in a FrameBlock.
class ElasticBlock : public FrameBlock
{
public:
    ElasticBlock(const std::string& name, std::shared_ptr<FrameKernel> kernel);

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override;
    bool start() override;

private:
    bool has_run_dry(size_t port) const;
    void push(size_t count, const gr_vector_const_void_star& input);
    size_t pull(size_t most, const gr_vector_void_star& output);

    const std::shared_ptr<ElasticKernel> kernel_; // null unless paced
    std::vector<void*> out_;
    std::vector<double> origins_;
    std::vector<gr::tag_t> new_tags_;
    std::deque<gr::tag_t> tags_; // at their places in what the kernel was given
    uint64_t pushed_ = 0;
    bool may_hold_output_ = false, has_ended_ = false;
};

} // namespace gr::dispersive
