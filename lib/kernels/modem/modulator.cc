#include "kernels/core/denormals.h"
#include "kernels/core/fft.h"
#include "kernels/core/targets.h"
#include "kernels/modem/pulse.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/modulator.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Row r of the pulse lands r periods ahead: row 0 in `out`, the others in the tail, which moves
// up one row on the way. `cycle` is the inverse FFT, continued for one vector past its end.
void overlap_add(const Waveform& waveform, const PulseRows& pulse, const cfloat* cycle,
                 float* tail_re, float* tail_im, cfloat* out)
{
    const int carriers = waveform.carriers, period = waveform.period, step = lanes % carriers;
    const float *pulse_re = pulse.re.data(), *pulse_im = pulse.im.data();
    const size_t stride = pulse.stride;
    for (int row = 0; row < pulse.count; ++row) {
        int phase = wrap(long(row) * period - waveform.origin, carriers);
        for (int n = 0; n < period; n += lanes) {
            const size_t at = row * stride + n;
            const Complex sum =
                add_product({load(tail_re + at), load(tail_im + at)},
                            {load(pulse_re + at), load(pulse_im + at)}, load(cycle + phase));
            if (row == 0) {
                store(sum, out + n, period - n);
            } else {
                store(sum.re, tail_re + at - stride);
                store(sum.im, tail_im + at - stride);
            }
            phase += phase + step < carriers ? step : step - carriers;
        }
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(overlap_add);

class Modulator : public FrameKernel
{
public:
    explicit Modulator(const Waveform& waveform)
        : waveform_(waveform), pulse_(waveform, waveform.tx, 0, waveform.period),
          inverse_(waveform.carriers, Fft::backward), cycle_(waveform.carriers + max_lanes),
          tail_re_(pulse_.re.size()), tail_im_(pulse_.re.size())
    {
        inputs = {{"symbols", Scalar::complex, {size_t(waveform.carriers)}, 1}};
        outputs = {{"samples", Scalar::complex, {}, size_t(waveform.period)}};
        // Long enough for the receiver's last pulse too.
        flush_frames = (std::max(waveform.tx.size(), waveform.rx.size()) - 1) / waveform.period;
        batch_frames = 1 + 32768 / waveform.period;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        const int carriers = waveform_.carriers;
        const auto add = HWY_DYNAMIC_DISPATCH(overlap_add);
        for (size_t i = 0; i < frames; ++i) {
            inverse_(input<cfloat>(in, 0) + i * carriers, cycle_.data());
            for (int n = 0; n < max_lanes; ++n)
                cycle_[carriers + n] = cycle_[n];
            add(waveform_, pulse_, cycle_.data(), tail_re_.data(), tail_im_.data(),
                output<cfloat>(out, 0) + i * waveform_.period);
        }
    }

    void reset() override
    {
        std::fill(tail_re_.begin(), tail_re_.end(), 0.0f);
        std::fill(tail_im_.begin(), tail_im_.end(), 0.0f);
    }

private:
    const Waveform waveform_;
    const PulseRows pulse_;
    Fft inverse_;
    Buffer<cfloat> cycle_;
    Buffer<float> tail_re_, tail_im_;
};

} // namespace

std::shared_ptr<FrameKernel> make_modulator(const Waveform& waveform)
{
    check(waveform);
    return std::make_shared<Modulator>(waveform);
}

} // namespace gr::dispersive
#endif
