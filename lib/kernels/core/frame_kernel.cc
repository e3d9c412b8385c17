#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/core/frame_kernel.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

bool scan_finite(const float* values, size_t count)
{
    // x - x is 0 unless x is NaN or infinite.
    Real flaws = zero();
    size_t i = 0;
    for (; i + 2 * lanes <= count; i += 2 * lanes) {
        const Real a = load(values + i), b = load(values + i + lanes);
        flaws = hn::Or(flaws, hn::Or(a - a, b - b));
    }
    for (; i < count; i += lanes) {
        const Real a = load(values + i, count - i);
        flaws = hn::Or(flaws, a - a);
    }
    return hn::AllTrue(floats, hn::IsFinite(flaws));
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(scan_finite);

bool all_finite(const float* values, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(scan_finite)(values, count);
}

size_t Port::item_scalars() const
{
    size_t scalars = 1;
    for (const size_t extent : shape)
        scalars *= extent;
    return scalars;
}

size_t Port::item_bytes() const
{
    return item_scalars() * (scalar == Scalar::complex ? sizeof(cfloat)
                             : scalar == Scalar::real  ? sizeof(float)
                                                       : 1);
}

} // namespace gr::dispersive
#endif
