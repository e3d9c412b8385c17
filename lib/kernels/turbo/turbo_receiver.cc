#include "kernels/turbo/turbo_receiver.h"

#include "kernels/core/require.h"

namespace gr::dispersive
{

TurboReceiver::TurboReceiver(std::shared_ptr<Estimator> estimator,
                             std::shared_ptr<Detector> detector, std::shared_ptr<Code> code,
                             int iterations, float noise, bool monitor)
    : estimator_(std::move(estimator)), loop_({{detector, std::move(code)}}, iterations),
      noise_(detector->antennas, noise)
{
    const Grid& grid = detector->grid;
    const Port& channel = detector->inputs[1];
    inputs = {detector->inputs[0], estimator_ ? estimator_->inputs[0] : channel};
    require(inputs[0].items == inputs[1].items, "estimator and detector must have the same frames");
    if (detector->takes_carrier_noise() && (!estimator_ || estimator_->takes_carrier_noise()))
        inputs.push_back(detector->inputs.back());
    outputs = {{"bytes", Scalar::byte, {}, loop_.framing().payload_bytes(grid.frame_symbols)}};
    if (monitor) {
        outputs.push_back(channel);
        for (size_t cell = 0; cell < size_t(grid.frame_symbols) * grid.layout.cells; ++cell)
            if (grid.layout.is_data[cell % grid.layout.is_data.size()] != 0)
                data_cells_.push_back(cell);
        outputs.insert(outputs.end(), iterations,
                       {"estimates", Scalar::complex, {}, data_cells_.size()});
    }
    batch_frames = detector->batch_frames;
}

void TurboReceiver::process(size_t frames, const void* const* in, void* const* out)
{
    const size_t watched = outputs.size() > 1 ? outputs.size() - 2 : 0;
    const int symbols = loop_.detector().grid.frame_symbols;
    const auto noise = noise_.get();
    const size_t cells = size_t(symbols) * loop_.detector().grid.layout.cells;
    at_least(estimates_, frames * watched * cells);
    estimate_starts_.clear();
    for (size_t i = 0; i < frames * watched; ++i)
        estimate_starts_.push_back(&estimates_[i * cells]);

    receptions_.clear();
    for (size_t i = 0; i < frames; ++i) {
        const cfloat* second = input<cfloat>(in, 1, i);
        receptions_.push_back({symbols, noise, input<cfloat>(in, 0, i), second, second,
                               output<uint8_t>(out, 0, i),
                               watched ? output<cfloat>(out, 1, i) : nullptr,
                               watched ? &estimate_starts_[i * watched] : nullptr});
        if (inputs.size() > 2)
            receptions_.back().carrier_noise = input<float>(in, 2, i);
    }
    loop_.receive(receptions_.data(), frames, estimator_.get());

    for (size_t i = 0; i < frames * watched; ++i) {
        cfloat* data = output<cfloat>(out, 2 + i % watched, i / watched);
        const size_t last = i / watched * watched + receptions_[i / watched].iterations - 1;
        for (const size_t cell : data_cells_)
            *data++ = estimate_starts_[std::min(i, last)][cell];
    }
}

} // namespace gr::dispersive
