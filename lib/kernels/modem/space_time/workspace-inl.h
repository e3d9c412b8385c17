#if defined(DISPERSIVE_SPACE_TIME_WORKSPACE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SPACE_TIME_WORKSPACE_INL_H
#undef DISPERSIVE_SPACE_TIME_WORKSPACE_INL_H
#else
#define DISPERSIVE_SPACE_TIME_WORKSPACE_INL_H
#endif

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Hands out consecutive arrays of vectors. Without memory it only adds up their sizes.
struct Carver {
    float* memory;
    size_t used = 0;

    template <class Vector>
    void operator()(Vector*& array, size_t count)
    {
        array = memory ? reinterpret_cast<Vector*>(memory + used) : nullptr;
        used += count * sizeof(Vector) / sizeof(float);
    }
};

// Grows the workspace to hold all that take_arrays(Carver&) asks for, and points them into it.
template <class TakeArrays>
void carve(Buffer<float>& workspace, const TakeArrays& take_arrays)
{
    Carver sizes{nullptr};
    take_arrays(sizes);
    Carver arrays{at_least(workspace, sizes.used)};
    take_arrays(arrays);
}

// Sixteen long codewords outgrow the second-level cache.
HWY_INLINE void prefetch(const Complex* value)
{
    __builtin_prefetch(&value->re, 0, 2);
    if (sizeof(Complex) > 64)
        __builtin_prefetch(&value->im, 0, 2);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
