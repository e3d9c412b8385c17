#include "kernels/turbo/turbo_receiver.h"

#include "kernels/core/require.h"

namespace gr::dispersive
{

TurboReceiver::TurboReceiver(std::shared_ptr<Estimator> estimator,
                             std::shared_ptr<Detector> detector, const std::vector<int>& generators,
                             bool log_map, int iterations, float noise, bool monitor)
    : estimator_(std::move(estimator)), loop_(detector, generators, log_map, iterations)
{
    set_noise(noise);
    const Grid& grid = detector->grid;
    const Port& channel = detector->inputs[1];
    inputs = {detector->inputs[0], estimator_ ? estimator_->inputs[0] : channel};
    require(inputs[0].items == inputs[1].items, "estimator and detector must have the same frames");
    outputs = {{"bytes", Scalar::byte, {}, loop_.framing().payload_bytes(grid.frame_symbols)}};
    if (monitor) {
        outputs.push_back(channel);
        outputs.insert(outputs.end(), iterations, grid.cell_port("estimates", Scalar::complex));
    }
    batch_frames = detector->batch_frames;
}

void TurboReceiver::set_noise(float variance) { noise_ = checked_noise(variance); }

void TurboReceiver::process(size_t frames, const void* const* in, void* const* out)
{
    const size_t watched = outputs.size() > 1 ? outputs.size() - 2 : 0;
    const int symbols = loop_.detector().grid.frame_symbols;
    const float noise = noise_;
    at_least(estimates_, frames * watched);
    receptions_.clear();
    for (size_t i = 0; i < frames; ++i) {
        const cfloat* second = input<cfloat>(in, 1, i);
        Reception frame{symbols, noise,  input<cfloat>(in, 0, i),
                        second,  second, output<uint8_t>(out, 0, i)};
        if (watched) {
            frame.channel = output<cfloat>(out, 1, i);
            frame.estimates = &estimates_[i * watched];
        }
        for (size_t iteration = 0; iteration < watched; ++iteration)
            estimates_[i * watched + iteration] = output<cfloat>(out, 2 + iteration, i);
        receptions_.push_back(frame);
    }
    loop_.receive(receptions_.data(), frames, estimator_.get());
}

} // namespace gr::dispersive
