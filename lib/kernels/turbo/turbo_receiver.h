#pragma once

#include "kernels/turbo/turbo_loop.h"

namespace gr::dispersive
{

// The turbo loop on frames of the grid's length. Ports, one item a symbol but for the bytes:
//   windowed observations, then plain observations or, with no estimator, the known channel
//   -> bytes, and with `monitor` also the channel and, for each iteration, a plain stream of the
//   data cells' estimates.
class TurboReceiver : public FrameKernel
{
public:
    TurboReceiver(std::shared_ptr<Estimator> estimator, std::shared_ptr<Detector> detector,
                  const std::vector<int>& generators, bool log_map, int iterations, float noise,
                  bool monitor);

    void process(size_t frames, const void* const* in, void* const* out) override;
    void set_noise(float variance);

private:
    const std::shared_ptr<Estimator> estimator_;
    TurboLoop loop_;
    std::atomic<float> noise_;
    std::vector<Reception> receptions_;
    std::vector<size_t> data_cells_; // of a frame
    Buffer<cfloat> estimates_;
    std::vector<cfloat*> estimate_starts_;
};

} // namespace gr::dispersive
