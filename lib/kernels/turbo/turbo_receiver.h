#pragma once

#include "kernels/turbo/turbo_loop.h"

namespace gr::dispersive
{

// The turbo loop on frames of the grid's length. Ports, one item a symbol but for the bytes:
//   windowed observations, then plain observations or, with no estimator, the known channel,
//   then [carrier noise] if the parts take it
//   -> bytes, and with `monitor` also the channel and, for each iteration, a plain stream of the
//   data cells' estimates. A frame that the code passes early repeats its last ones.
class TurboReceiver : public FrameKernel
{
public:
    TurboReceiver(std::shared_ptr<Estimator> estimator, std::shared_ptr<Detector> detector,
                  std::shared_ptr<Code> code, int iterations, float noise, bool monitor);

    void process(size_t frames, const void* const* in, void* const* out) override;
    // One for all antennas, or one for each.
    void set_noise(const std::vector<float>& variances) { noise_.set(variances); }

private:
    const std::shared_ptr<Estimator> estimator_;
    TurboLoop loop_;
    AntennaNoise noise_;
    std::vector<Reception> receptions_;
    std::vector<size_t> data_cells_; // of a frame
    Buffer<cfloat> estimates_;
    std::vector<cfloat*> estimate_starts_;
};

} // namespace gr::dispersive
