#pragma once

#include "kernels/burst/formats/native/format.h"
#include "kernels/burst/peak_limiter.h"
#include "kernels/core/buffer.h"

#include <deque>

namespace gr::dispersive
{

// A payload in, a whole burst out: head, body, the pulses' tails and a little silence.
class PacketTransmitter
{
public:
    // The first scheme is the default. The gains multiply the two modulators' outputs.
    // The limiter may be null. With one, each burst has exactly this rms.
    PacketTransmitter(HeadFormat head, std::vector<BodyScheme> schemes,
                      std::shared_ptr<FrameKernel> modulator, float head_gain, float body_gain,
                      std::shared_ptr<PeakLimiter> limiter, float rms);

    // By a name such as 16qam-3/4, in any letter case. Throws, listing the names, if there is none.
    size_t scheme_named(std::string mcs) const;
    const std::vector<BodyScheme>& schemes() const { return schemes_; }

    size_t max_length(size_t scheme = 0) const { return bodies_.at(scheme).max_length(); }

    // Valid until the next call. A burst whose peak would exceed 1 is scaled down, not clipped.
    const Buffer<cfloat>& burst(const uint8_t* payload, size_t length, uint32_t sequence,
                                uint32_t remaining = unknown_remaining, size_t scheme = 0);

private:
    const HeadFormat head_;
    const std::vector<BodyScheme> schemes_;
    std::deque<Framing> framings_;
    std::vector<BodyFormat> bodies_;
    const std::shared_ptr<FrameKernel> head_modulator_, body_modulator_;
    const float head_gain_, body_gain_;
    const std::shared_ptr<PeakLimiter> limiter_;
    const float rms_;
    std::vector<uint8_t> frame_;
    Buffer<cfloat> cells_, burst_;
};

} // namespace gr::dispersive
