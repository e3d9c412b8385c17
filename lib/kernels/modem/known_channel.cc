#include "kernels/modem/known_channel.h"

#include "kernels/core/antennas.h"
#include "kernels/core/denormals.h"
#include "kernels/core/targets.h"
#include "kernels/modem/pulse.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/known_channel.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// sums[d, l] = sum_n analysis[d, n] tx[n - l] h[n, l], with the taps across the lanes. The rows
// of h are `stride` apart.
void correlate_taps(int diagonals, int taps, int stride, int length, const cfloat* analysis,
                    const cfloat* reversed_tx, const cfloat* h, Buffer<float>& workspace,
                    cfloat* sums)
{
    Complex* weighted = vectors<Complex>(workspace, length);
    for (int l = 0; l < taps; l += lanes) {
        // Spare lanes read into the next sample's taps, and are dropped by the store below.
        for (int n = 0; n < length; ++n)
            weighted[n] =
                load(reversed_tx + length - 1 - n + l) *
                load(h + size_t(n) * stride + l, ptrdiff_t(length - 1 - n) * stride + taps - l);
        for (int d = 0; d < diagonals; ++d) {
            Complex sum = complex_zero();
            for (int n = 0; n < length; ++n)
                sum = sum + splat(analysis[size_t(d) * length + n]) * weighted[n];
            store(finite_or_zero(sum), sums + size_t(d) * taps + l, taps - l);
        }
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(correlate_taps);

KnownChannel::KnownChannel(const Waveform& waveform, int radius, int taps, float noise,
                           int antennas)
    : antennas_(antennas), carriers_((check(waveform), waveform.carriers)),
      diagonals_(2 * radius + 1), taps_(taps), first_(first_rx_sample(waveform)),
      length_(int(waveform.rx.size()) - first_), folded_(carriers_),
      forward_(carriers_, Fft::forward), noise_(antennas, noise)
{
    require(radius >= 0 && diagonals_ <= carriers_, "radius must be 0 to (carriers - 1) / 2");
    require(taps > 0, "taps must be at least 1");
    for (long d = -radius; d <= radius; ++d)
        for (int n = first_; n < first_ + length_; ++n)
            analysis_.push_back(std::conj(waveform.rx[n]) / float(carriers_) *
                                unit_root(-d * (n - waveform.origin), carriers_));
    for (int i = 0; i < length_ + taps + max_lanes; ++i) {
        const int n = first_ + length_ - 1 - i;
        reversed_tx_.push_back(n >= 0 && n < int(waveform.tx.size()) ? waveform.tx[n] : 0);
    }
    for (long l = 0; l < taps; ++l)
        shift_.push_back(unit_root(carriers_ / 2 * l, carriers_));
    sums_.resize(size_t(diagonals_) * taps);

    inputs = {{"taps",
               Scalar::complex,
               {size_t(antennas), 1, size_t(taps)},
               size_t(waveform.period),
               false,
               rx_lookahead(waveform)}};
    outputs = {{"channel", Scalar::complex,
                for_antennas(antennas, {size_t(diagonals_), size_t(carriers_)}), 1},
               {"noise", Scalar::real, for_antennas(antennas, {}), 1, true}};
    batch_frames = 4;
}

void KnownChannel::process(size_t frames, const void* const* in, void* const* out)
{
    const FlushDenormals guard;
    auto* band = output<cfloat>(out, 0);
    for (size_t i = 0; i < frames * antennas_; ++i) {
        const cfloat* h = input<cfloat>(in, 0, i / antennas_) +
                          (size_t(first_) * antennas_ + i % antennas_) * taps_;
        HWY_DYNAMIC_DISPATCH(correlate_taps)(diagonals_, taps_, antennas_ * taps_, length_,
                                             analysis_.data(), reversed_tx_.data(), h, weighted_,
                                             sums_.data());
        for (int d = 0; d < diagonals_; ++d, band += carriers_) {
            std::fill(folded_.begin(), folded_.end(), 0.0f);
            for (int l = 0; l < taps_; ++l)
                folded_[l % carriers_] += shift_[l] * sums_[size_t(d) * taps_ + l];
            forward_(folded_.data(), band);
        }
    }
    const auto noise = noise_.get();
    for (size_t i = 0; out[1] && i < frames; ++i)
        std::copy_n(noise.begin(), antennas_, output<float>(out, 1, i));
}

} // namespace gr::dispersive
#endif
