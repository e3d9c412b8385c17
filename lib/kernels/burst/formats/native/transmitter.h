#pragma once

#include "kernels/burst/formats/native/format.h"
#include "kernels/burst/peak_limiter.h"
#include "kernels/burst/transmitter.h"

#include <deque>

namespace gr::dispersive
{

// A payload in, a whole burst out: head, body, the pulses' tails and a little silence.
class PacketTransmitter : public BurstTransmitter
{
public:
    // The first scheme is the default. The gains multiply the two modulators' outputs.
    // The limiter may be null. With one, each burst has exactly this rms.
    PacketTransmitter(HeadFormat head, std::vector<BodyScheme> schemes,
                      std::shared_ptr<FrameKernel> modulator, float head_gain, float body_gain,
                      std::shared_ptr<PeakLimiter> limiter, float rms);

    size_t scheme_count() const override { return schemes_.size(); }
    std::string scheme_name(size_t scheme) const override { return schemes_.at(scheme).name; }
    size_t scheme_named(std::string mcs) const override;
    size_t max_length(size_t scheme = 0) const override { return bodies_.at(scheme).max_length(); }

    const Buffer<cfloat>& burst(const uint8_t* payload, size_t length, uint32_t sequence,
                                uint32_t remaining = unknown_remaining, size_t scheme = 0) override;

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
