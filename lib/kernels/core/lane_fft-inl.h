#if defined(DISPERSIVE_LANE_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_LANE_FFT_INL_H
#undef DISPERSIVE_LANE_FFT_INL_H
#else
#define DISPERSIVE_LANE_FFT_INL_H
#endif

#include "kernels/core/lane_fft.h"
#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// out[k out_stride] = sum_n in[n in_stride] exp(-+ j 2 pi k n / size), not normalised.
// in and out may overlap.
void forward_fft(LaneFft& plan, const Complex* in, size_t in_stride, Complex* out,
                 size_t out_stride);
void backward_fft(LaneFft& plan, const Complex* in, size_t in_stride, Complex* out,
                  size_t out_stride);

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
