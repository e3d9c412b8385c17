#pragma once

#include <gnuradio/dispersive/guarded.h>
#include <gnuradio/dispersive/frame_kernel.h>

#include <memory>

namespace gr::dispersive
{

// Runs any FrameKernel in a flowgraph. Tags of the first input keep their place in the stream,
// scaled to each output's rate. A kernel that throws ends the flowgraph; see error().
class FrameBlock : public Guarded<gr::block>
{
public:
    FrameBlock(const std::string& name, std::shared_ptr<FrameKernel> kernel);

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override;
    bool start() override;
    bool stop() override;

private:
    bool input_has_ended() const;
    size_t whole_frames(const gr_vector_int& available) const;
    size_t frames_that_fit();
    bool readers_have_ended() const;
    bool frames_a_foreign_stream() const;
    void run(size_t frames, const gr_vector_void_star& output);
    void move_tags(size_t input_items);
    int finish_stream(const gr_vector_int& available, const gr_vector_const_void_star& input,
                      const gr_vector_void_star& output);

    const std::shared_ptr<FrameKernel> kernel_;
    std::vector<const void*> in_;
    std::vector<void*> out_;
    std::vector<char> padded_frame_;
    std::vector<gr::tag_t> tags_;
    size_t frames_to_flush_ = 0;
    bool stopped_midstream_ = false;
};

} // namespace gr::dispersive
