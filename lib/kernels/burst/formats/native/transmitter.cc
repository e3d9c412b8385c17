#include "kernels/burst/formats/native/transmitter.h"

#include "kernels/core/require.h"
#include "kernels/burst/samples.h"

namespace gr::dispersive
{
namespace
{

// Rounding must not lift a sample past 1.
constexpr float highest_peak = 0.999f;

void scale(cfloat* samples, size_t count, float gain)
{
    shift_down(samples, count, 0, 0, gain, samples);
}

} // namespace

PacketTransmitter::PacketTransmitter(HeadFormat head, Grid grid, std::shared_ptr<Code> code,
                                     std::shared_ptr<FrameKernel> modulator, float head_gain,
                                     float body_gain)
    : head_(std::move(head)), framing_(std::move(grid), std::move(code)), body_(framing_),
      head_modulator_(make_modulator(head_.waveform())), body_modulator_(std::move(modulator)),
      head_gain_(head_gain), body_gain_(body_gain)
{
    require(body_modulator_->inputs.size() == 1 && body_modulator_->outputs.size() == 1 &&
                body_modulator_->inputs[0].frame_bytes() ==
                    framing_.grid.layout.cells * sizeof(cfloat),
            "modulator must turn one symbol's cells into one antenna's samples");
    require(std::isfinite(head_gain) && std::isfinite(body_gain), "the gains must be finite");
}

const Buffer<cfloat>& PacketTransmitter::burst(const uint8_t* payload, size_t length,
                                               uint32_t sequence, uint32_t remaining)
{
    if (length > max_length())
        throw std::invalid_argument("a payload must have at most " + std::to_string(max_length()) +
                                    " bytes on this link, not " + std::to_string(length));
    const Header header{uint16_t(length), sequence};
    const int symbols = body_.symbols(length);
    const size_t periods = symbols + body_modulator_->flush_frames;
    const size_t body_samples = periods * body_modulator_->outputs[0].items;
    burst_.assign(head_.samples() + body_samples + 2 * head_.guard(), 0);

    head_.encode(header, at_least(cells_, HeadFormat::symbols * head_.carriers));
    run(*head_modulator_, HeadFormat::symbols, cells_.data(), burst_.data());
    scale(burst_.data(), head_.samples(), head_gain_);

    frame_.assign(framing_.payload_bytes(symbols), 0);
    BodyFormat::pack(header, remaining, payload, frame_.data());
    cells_.assign(periods * framing_.grid.layout.cells, 0);
    framing_.encode(symbols, frame_.data(), cells_.data());
    run(*body_modulator_, periods, cells_.data(), &burst_[head_.samples()]);
    scale(&burst_[head_.samples()], body_samples, body_gain_);

    if (const float peak = peak_of(burst_.data(), burst_.size()); peak > highest_peak)
        scale(burst_.data(), burst_.size(), highest_peak / peak);
    return burst_;
}

} // namespace gr::dispersive
