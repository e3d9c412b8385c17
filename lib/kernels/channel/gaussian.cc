#include "kernels/channel/gaussian.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/gaussian.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr hn::RebindToUnsigned<Floats> words;
using Word = hn::Vec<hn::RebindToUnsigned<Floats>>;

template <int... rotations>
HWY_INLINE void mix(Word& a, Word& b)
{
    ((a = hn::Add(a, b), b = hn::Xor(hn::RotateRight<32 - rotations>(b), a)), ...);
}

HWY_INLINE void threefry(uint64_t key, Word& a, Word& b)
{
    const uint32_t low = uint32_t(key), high = uint32_t(key >> 32);
    const uint32_t schedule[3] = {low, high, low ^ high ^ 0x1BD11BDA};
    DISPERSIVE_UNROLL
    for (uint32_t group = 0; group <= 5; ++group) {
        if (group % 2)
            mix<13, 15, 26, 6>(a, b);
        else if (group)
            mix<17, 29, 16, 24>(a, b);
        a = hn::Add(a, hn::Set(words, schedule[group % 3]));
        b = hn::Add(b, hn::Set(words, schedule[(group + 1) % 3] + group));
    }
}

HWY_INLINE Real to_real(Word value)
{
    return hn::ConvertTo(floats, hn::BitCast(hn::RebindToSigned<Floats>(), value));
}

void gaussian_values(uint64_t key, uint64_t first, size_t count, float deviation, cfloat* out)
{
    for (size_t i = 0; i < count; i += lanes) {
        Word a = hn::Add(hn::Iota(words, 0), hn::Set(words, uint32_t(first + i)));
        Word b = hn::Set(words, uint32_t(first >> 32));
        threefry(key, a, b);
        const Real fine = to_real(hn::And(b, hn::Set(words, 255))) + splat(0.5f);
        const Real uniform =
            hn::MulAdd(fine, splat(0x1p-8f), to_real(hn::ShiftRight<1>(a))) * splat(0x1p-31f);
        const Real radius = hn::Sqrt(hn::Abs(hn::Log(floats, uniform))) * splat(deviation);
        const Real angle = to_real(hn::ShiftRight<8>(b)) * splat(float(2 * M_PI * 0x1p-24));
        store(Complex{hn::Cos(floats, angle), hn::Sin(floats, angle)} * radius, out + i, count - i);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(gaussian_values);

void draw_gaussian(uint64_t key, uint64_t first, size_t count, float deviation, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(gaussian_values)(key, first, count, deviation, out);
}

} // namespace gr::dispersive
#endif
