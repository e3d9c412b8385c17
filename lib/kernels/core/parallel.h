#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <memory>

namespace gr::dispersive
{

// Shares each call's frames among equal kernels, a thread for each. The kernels must carry no
// state from frame to frame; the output is then that of any one of them.
std::shared_ptr<FrameKernel> in_parallel(std::vector<std::shared_ptr<FrameKernel>> kernels);

} // namespace gr::dispersive
