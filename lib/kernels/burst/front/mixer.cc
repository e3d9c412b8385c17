#include "kernels/burst/front/stages.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"
#include "kernels/modem/interpolator.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/front/mixer.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// The turns may be read past `count`.
void mix(const cfloat* in, size_t count, bool mirrors, cfloat start, const float* turn_re,
         const float* turn_im, cfloat* out)
{
    const Real sign = splat(mirrors ? -1.0f : 1.0f);
    for (size_t n = 0; n < count; n += lanes) {
        const Complex x = load(in + n, count - n);
        const Complex phasor = splat(start) * Complex{load(turn_re + n), load(turn_im + n)};
        store(Complex{x.re, x.im * sign} * phasor, out + n, count - n);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(mix);

namespace
{

// Each phasor comes from its position alone. A recursion, as in VOLK's rotator, would round
// differently for each cut of the stream.
class Mixer : public Stage
{
public:
    Mixer(int antennas, double frequency, bool mirrors)
        : Stage(antennas), step_(SampleTime::of(frequency).fraction), mirrors_(mirrors)
    {
        for (size_t n = 0; n < run; ++n) {
            turn_re_[n] = phasor(n).real();
            turn_im_[n] = phasor(n).imag();
        }
    }

    Piece push(const Piece& in, bool) override
    {
        for (size_t done = 0; done < in.count;) {
            const size_t within = position_ % run, count = std::min(run - within, in.count - done);
            const cfloat start = phasor(position_ - within);
            for (int antenna = 0; antenna < antennas_; ++antenna)
                HWY_DYNAMIC_DISPATCH(mix)(in.rows[antenna] + done, count, mirrors_, start,
                                          turn_re_ + within, turn_im_ + within,
                                          room(antenna, in.count) + done);
            done += count;
            position_ += count;
        }
        return output(in.count);
    }

    void reset() override { position_ = 0; }
    size_t latency() const override { return 0; }

private:
    static constexpr size_t run = 1024;

    cfloat phasor(uint64_t position) const
    {
        return cfloat(std::polar(1.0, 2 * M_PI * 0x1p-64 * double(position * step_)));
    }

    const uint64_t step_; // in 2^-64 turns, so whole turns overflow away
    const bool mirrors_;
    float turn_re_[run + max_lanes] = {}, turn_im_[run + max_lanes] = {};
    uint64_t position_ = 0;
};

} // namespace

std::unique_ptr<Stage> make_mixer(int antennas, double frequency, bool mirrors)
{
    require(std::abs(frequency) < 1e6, "a mixer's frequency must be finite");
    return std::make_unique<Mixer>(antennas, frequency, mirrors);
}

} // namespace gr::dispersive
#endif
