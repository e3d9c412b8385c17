#if defined(DISPERSIVE_CHUNK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_CHUNK_INL_H
#undef DISPERSIVE_CHUNK_INL_H
#else
#define DISPERSIVE_CHUNK_INL_H
#endif

#include "kernels/channel/chunk.h"
#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

HWY_INLINE Complex load(const Planes& planes, int n)
{
    return {load(planes.re + n), load(planes.im + n)};
}

HWY_INLINE Complex load(const Samples& samples, int n)
{
    return samples.interleaved ? load(samples.interleaved + n)
                               : Complex{load(samples.re + n), load(samples.im + n)};
}

HWY_INLINE void store(Complex value, Planes& planes, int n)
{
    store(value.re, planes.re + n);
    store(value.im, planes.im + n);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
