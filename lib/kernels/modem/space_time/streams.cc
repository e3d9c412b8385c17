// The kernels that only cut streams into codewords.
#include "kernels/modem/space_time/space_time.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

size_t checked_timing(int timing)
{
    require(timing >= 0, "timing must be 0 or more");
    return timing;
}

void zero_non_finite(cfloat* samples, size_t count)
{
    auto* values = reinterpret_cast<float*>(samples);
    if (!all_finite(values, 2 * count))
        std::replace_if(values, values + 2 * count, [](float x) { return !std::isfinite(x); }, 0);
}

class SpaceTimeDemodulator : public FrameKernel
{
public:
    SpaceTimeDemodulator(const SpaceTimeCode& code, int timing)
    {
        inputs.assign(
            code.rx_antennas,
            {"samples", Scalar::complex, {}, code.samples(), false, checked_timing(timing)});
        outputs = {{"observations", Scalar::complex, {code.observation_size()}, 1}};
        batch_frames = 1 + 32768 / code.samples();
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const size_t samples = inputs[0].items, timing = inputs[0].lookahead;
        for (size_t i = 0; i < frames; ++i)
            for (size_t antenna = 0; antenna < inputs.size(); ++antenna)
                std::copy_n(input<cfloat>(in, antenna, i) + timing, samples,
                            output<cfloat>(out, 0, i) + antenna * samples);
        zero_non_finite(output<cfloat>(out, 0), frames * outputs[0].item_scalars());
    }
};

} // namespace

std::shared_ptr<FrameKernel> make_space_time_demodulator(const SpaceTimeCode& code, int timing)
{
    return std::make_shared<SpaceTimeDemodulator>(code, timing);
}

SpaceTimeKnownChannel::SpaceTimeKnownChannel(const SpaceTimeCode& code, int timing, int taps,
                                             float noise)
    : timing_(timing), given_taps_(taps), kept_taps_(code.taps())
{
    require(taps > timing, "timing must be below taps");
    set_noise(noise);
    inputs = {{"taps",
               Scalar::complex,
               {size_t(code.rx_antennas), size_t(code.tx_antennas), size_t(taps)},
               code.samples(),
               false,
               checked_timing(timing)}};
    outputs = {{"channel", Scalar::complex, code.channel_shape(), 1},
               {"noise", Scalar::real, {}, 1, true}};
    batch_frames = 4;
}

void SpaceTimeKnownChannel::process(size_t frames, const void* const* in, void* const* out)
{
    const cfloat* from = input<cfloat>(in, 0) + timing_ * inputs[0].item_scalars() + timing_;
    cfloat* to = output<cfloat>(out, 0);
    const size_t values = frames * outputs[0].item_scalars();
    if (given_taps_ == kept_taps_ && timing_ == 0) {
        std::copy_n(from, values, to);
    } else {
        const int present = std::min(kept_taps_, given_taps_ - timing_);
        for (size_t row = 0; row < values / kept_taps_; ++row)
            std::fill_n(std::copy_n(from + row * given_taps_, present, to + row * kept_taps_),
                        kept_taps_ - present, 0.0f);
    }
    zero_non_finite(to, values);
    if (out[1])
        std::fill_n(output<float>(out, 1), frames, noise_.load());
}

} // namespace gr::dispersive
