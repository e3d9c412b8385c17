#include "kernels/burst/formats/native/period_search.h"

#include "kernels/core/denormals.h"
#include "kernels/core/targets.h"
#include "kernels/core/samples.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/formats/native/period_search.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// spectra (count + blocks - 1, size) -> out (count). Each window is summed afresh: a running sum
// would remember a strong packet through a weak one.
void coherence(const cfloat* spectra, size_t count, size_t size, size_t blocks,
               const float* weights, Buffer<float>& workspace, cfloat* out)
{
    struct Pair {
        Complex product;
        Real power;
    };
    const size_t pairs_per_window = blocks - 1;
    const size_t width = size / lanes, total = (count + pairs_per_window - 1) * width;
    Pair* pairs = vectors<Pair>(workspace, total);
    for (size_t i = 0; i < total; ++i) {
        const Complex earlier = load(spectra + i * lanes), later = load(spectra + i * lanes + size);
        pairs[i] = {later * conj(earlier), norm(earlier) + norm(later)};
    }
    for (size_t b = 0; b < count; ++b) {
        Complex sum = complex_zero();
        for (size_t k = 0; k < width; ++k) {
            Complex product = complex_zero();
            Real power = splat(1e-30f);
#pragma GCC unroll 5
            for (size_t i = 0; i < pairs_per_window; ++i) {
                product = product + pairs[(b + i) * width + k].product;
                power += pairs[(b + i) * width + k].power;
            }
            sum = add_product(sum, product, load(weights + k * lanes) / power);
        }
        out[b] = 2.0f * cfloat(sum_lanes(sum.re), sum_lanes(sum.im));
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(coherence);

PeriodSearch::PeriodSearch(const HeadFormat& head, int margin)
    : size_(head.carriers), blocks_(head.blocks()),
      window_(head.version == 1 ? hann_window(head.carriers) : std::vector<cfloat>()),
      weights_(size_), windowed_(size_), forward_(head.carriers, Fft::forward)
{
    inputs = {{"samples", Scalar::complex, {}, size_, false, (blocks_ - 1) * size_}};
    outputs = {{"coherence", Scalar::complex, {}, 1}};
    batch_frames = 64;
    const auto counts = [&](int bin) { return std::abs(head.first_bin + bin) > !window_.empty(); };
    float used = 0;
    for (int bin = -margin; bin < head.bins + margin; ++bin) {
        weights_[head.fft_index(bin)] = counts(bin);
        used += bin >= 0 && bin < head.bins && counts(bin);
    }
    for (float& weight : weights_)
        weight /= used;
}

void PeriodSearch::process(size_t frames, const void* const* in, void* const* out)
{
    const FlushDenormals guard;
    for (size_t first = 0; first < frames; first += batch_frames) {
        const size_t count = std::min(batch_frames, frames - first);
        cfloat* spectra = at_least(spectra_, (count + blocks_ - 1) * size_);
        for (size_t b = 0; b < count + blocks_ - 1; ++b) {
            const cfloat* block = input<cfloat>(in, 0, first + b);
            if (window_.empty())
                std::copy_n(block, size_, windowed_.data());
            else
                multiply(block, window_.data(), size_, windowed_.data());
            forward_(windowed_.data(), spectra + b * size_);
        }
        HWY_DYNAMIC_DISPATCH(coherence)(spectra, count, size_, blocks_, weights_.data(), products_,
                                        output<cfloat>(out, 0, first));
    }
}

} // namespace gr::dispersive
#endif
