#pragma once

#include "kernels/core/buffer.h"
#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// A payload in, a whole burst out: head, body, the pulses' tails and a little silence.
class PacketTransmitter
{
public:
    // The gains multiply the two modulators' outputs.
    PacketTransmitter(HeadFormat head, Grid grid, std::shared_ptr<Code> code,
                      std::shared_ptr<FrameKernel> modulator, float head_gain, float body_gain);

    size_t max_length() const { return body_.max_length(); }

    // Valid until the next call. A burst whose peak would exceed 1 is scaled down, not clipped.
    const Buffer<cfloat>& burst(const uint8_t* payload, size_t length, uint32_t sequence,
                                uint32_t remaining = unknown_remaining);

private:
    const HeadFormat head_;
    Framing framing_;
    const BodyFormat body_;
    const std::shared_ptr<FrameKernel> head_modulator_, body_modulator_;
    const float head_gain_, body_gain_;
    std::vector<uint8_t> frame_;
    Buffer<cfloat> cells_, burst_;
};

} // namespace gr::dispersive
