#include "kernels/core/denormals.h"
#include "kernels/core/fft.h"
#include "kernels/core/targets.h"
#include "kernels/modem/pulse.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/demodulator.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// folded[n] = sum_row conj(pulse[row, n]) samples[row N + n], over `length` samples.
void fold(const PulseRows& pulse, int carriers, int length, const cfloat* samples, cfloat* folded)
{
    for (int n = 0; n < carriers; n += lanes) {
        Complex sum = complex_zero();
        for (int row = 0, from = n; from < length; ++row, from += carriers) {
            const size_t at = row * pulse.stride + n;
            sum = add_conj_product(sum, {load(&pulse.re[at]), load(&pulse.im[at])},
                                   finite_or_zero(load(samples + from, length - from)));
        }
        store(sum, folded + n);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(fold);

class Demodulator : public FrameKernel
{
public:
    explicit Demodulator(const Waveform& waveform)
        : carriers_(waveform.carriers), first_(first_rx_sample(waveform)),
          length_(int(waveform.rx.size()) - first_),
          rotation_(wrap(first_ - waveform.origin, carriers_)),
          pulse_(waveform, waveform.rx, first_, carriers_), forward_(carriers_, Fft::forward),
          folded_(2 * carriers_ + max_lanes)
    {
        inputs = {{"samples",
                   Scalar::complex,
                   {},
                   size_t(waveform.period),
                   false,
                   rx_lookahead(waveform)}};
        outputs = {{"observations", Scalar::complex, {size_t(carriers_)}, 1}};
        batch_frames = 1 + 32768 / waveform.period;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        const auto apply_pulse = HWY_DYNAMIC_DISPATCH(fold);
        for (size_t i = 0; i < frames; ++i) {
            apply_pulse(pulse_, carriers_, length_,
                        static_cast<const cfloat*>(in[0]) + i * inputs[0].items + first_,
                        &folded_[rotation_]);
            std::copy_n(&folded_[carriers_], rotation_, folded_.data());
            forward_(folded_.data(), static_cast<cfloat*>(out[0]) + i * carriers_);
        }
    }

private:
    const int carriers_, first_, length_, rotation_;
    const PulseRows pulse_;
    Fft forward_;
    Buffer<cfloat> folded_;
};

} // namespace

std::shared_ptr<FrameKernel> make_demodulator(const Waveform& waveform)
{
    check(waveform);
    return std::make_shared<Demodulator>(waveform);
}

} // namespace gr::dispersive
#endif
