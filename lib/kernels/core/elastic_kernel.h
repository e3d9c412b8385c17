#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// A kernel that may give more or fewer items than it takes. All ports have one item to a frame.
// It keeps what is pushed until that is used, so pull until nothing comes before pushing again.
class ElasticKernel : public FrameKernel
{
public:
    virtual void push(size_t count, const void* const* in) = 0;

    // Nothing more will be pushed, so the last items may come out.
    virtual void end() = 0;

    // Writes at most `most` items and returns how many. Each one's origin is the place in the input
    // that it stands for; origins ascend.
    virtual size_t pull(size_t most, void* const* out, double* origins) = 0;

    bool is_paced = false; // whether it needs these; if not, process() does the same
};

} // namespace gr::dispersive
