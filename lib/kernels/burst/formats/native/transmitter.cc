#include "kernels/burst/formats/native/transmitter.h"

#include "kernels/core/require.h"
#include "kernels/core/samples.h"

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

PacketTransmitter::PacketTransmitter(HeadFormat head, std::vector<BodyScheme> schemes,
                                     std::shared_ptr<FrameKernel> modulator, float head_gain,
                                     float body_gain, std::shared_ptr<PeakLimiter> limiter,
                                     float rms)
    : head_(std::move(head)), schemes_(std::move(schemes)),
      head_modulator_(make_modulator(head_.waveform())), body_modulator_(std::move(modulator)),
      head_gain_(head_gain), body_gain_(body_gain), limiter_(std::move(limiter)), rms_(rms)
{
    for (const BodyScheme& scheme : schemes_) {
        require(body_modulator_->inputs.size() == 1 && body_modulator_->outputs.size() == 1 &&
                    body_modulator_->inputs[0].frame_bytes() ==
                        scheme.block * scheme.grid.layout.cells * sizeof(cfloat),
                "modulator must turn one block's cells into one antenna's samples");
        bodies_.emplace_back(head_.version, framings_.emplace_back(scheme.grid, scheme.code),
                             scheme.block);
    }
    require(!bodies_.empty() && bodies_[0].is_usable(),
            "symbols must be large enough for a packet to carry one byte");
    require(std::isfinite(head_gain) && std::isfinite(body_gain) && std::isfinite(rms),
            "the gains and rms must be finite");
}

size_t PacketTransmitter::scheme_named(std::string mcs) const
{
    require(head_.version > 1, "mcs needs a link with code = 'ldpc', such as mobile-v2");
    for (char& letter : mcs)
        letter = char(std::tolower(static_cast<unsigned char>(letter)));
    std::string names;
    for (size_t scheme = 0; scheme < schemes_.size(); ++scheme) {
        if (!bodies_[scheme].is_usable())
            continue;
        if (schemes_[scheme].name == mcs)
            return scheme;
        names += (names.empty() ? "" : ", ") + schemes_[scheme].name;
    }
    throw std::invalid_argument("mcs must not be '" + mcs + "' on this link, but one of " + names);
}

const Buffer<cfloat>& PacketTransmitter::burst(const uint8_t* payload, size_t length,
                                               uint32_t sequence, uint32_t remaining, size_t scheme)
{
    const BodyFormat& body = bodies_.at(scheme);
    Framing& framing = framings_[scheme];
    if (!body.is_usable() || length > body.max_length())
        throw std::invalid_argument("a payload must have at most " +
                                    std::to_string(body.max_length()) + " bytes on this link" +
                                    (head_.version > 1 ? " at " + schemes_[scheme].name : "") +
                                    ", not " + std::to_string(length));
    const Header header{uint16_t(length), sequence, schemes_[scheme].mcs};
    const int symbols = body.symbols(length);
    const size_t block = schemes_[scheme].block;
    // A precoder's block has a cyclic prefix and no tails, so a whole one of silence is not sent.
    const size_t flush = body_modulator_->flush_frames;
    const size_t blocks = symbols / block + (block == 1 ? flush : 0);
    const size_t body_samples = (symbols + flush) * body_modulator_->outputs[0].items / block;
    burst_.assign(head_.samples() + body_samples + 2 * head_.guard(), 0);

    head_.encode(header, at_least(cells_, head_.symbols * head_.carriers));
    run(*head_modulator_, head_.symbols, cells_.data(), burst_.data());
    scale(burst_.data(), head_.samples(), head_gain_);

    frame_.assign(framing.payload_bytes(symbols), 0);
    body.pack(header, remaining, payload, frame_.data());
    cells_.assign(blocks * block * framing.grid.layout.cells, 0);
    framing.encode(symbols, frame_.data(), cells_.data());
    run(*body_modulator_, blocks, cells_.data(), &burst_[head_.samples()]);
    scale(&burst_[head_.samples()], body_samples, body_gain_);

    if (limiter_)
        limiter_->limit(burst_, rms_);
    limit_peak(burst_.data(), burst_.size(), highest_peak);
    return burst_;
}

} // namespace gr::dispersive
