// Real and complex vectors for one Highway target, and the change between two layouts:
//   natural: each row (a symbol, a codeword) is contiguous;
//   lanes:   element i of `lanes` rows shares one vector, so serial algorithms run side by side.
// Highway includes this file once per target, hence the toggling guard.
#if defined(DISPERSIVE_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SIMD_INL_H
#undef DISPERSIVE_SIMD_INL_H
#else
#define DISPERSIVE_SIMD_INL_H
#endif

#include "kernels/core/buffer.h"
#include "kernels/core/targets.h"

#include <gnuradio/dispersive/frame_kernel.h>
#include <hwy/highway.h>

#include <algorithm>
#include <cstring>
#include <utility>

#define DISPERSIVE_UNROLL _Pragma("GCC unroll 32")
// Follows the parameters of a loop's body.
#define DISPERSIVE_BODY HWY_ATTR __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, max_lanes>;
using Real = hn::Vec<Floats>;
constexpr Floats floats;
constexpr int lanes = int(hn::MaxLanes(Floats()));

HWY_INLINE Real zero() { return hn::Zero(floats); }
HWY_INLINE Real splat(float value) { return hn::Set(floats, value); }
HWY_INLINE Real load(const float* from) { return hn::LoadU(floats, from); }
HWY_INLINE void store(Real value, float* to) { hn::StoreU(value, floats, to); }
HWY_INLINE float sum_lanes(Real value) { return hn::GetLane(hn::SumOfLanes(floats, value)); }
HWY_INLINE Real finite_or_zero(Real value)
{
    return hn::IfThenElseZero(hn::IsFinite(value), value);
}

// The first `count` lanes (all, if count >= lanes); the others read as zero.
HWY_INLINE Real load(const float* from, ptrdiff_t count)
{
    if (HWY_LIKELY(count >= lanes))
        return load(from);
    float part[lanes] = {};
    if (count > 0)
        std::memcpy(part, from, count * sizeof(float));
    return load(part);
}

HWY_INLINE void store(Real value, float* to, ptrdiff_t count)
{
    if (HWY_LIKELY(count >= lanes))
        return store(value, to);
    float part[lanes];
    store(value, part);
    if (count > 0)
        std::memcpy(to, part, count * sizeof(float));
}

struct Complex {
    Real re, im;
};

HWY_INLINE Complex complex_zero() { return {zero(), zero()}; }
HWY_INLINE Complex splat(cfloat value) { return {splat(value.real()), splat(value.imag())}; }
HWY_INLINE Complex conj(Complex a) { return {a.re, hn::Neg(a.im)}; }
HWY_INLINE Real norm(Complex a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }
HWY_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE Complex operator*(Complex a, Real b) { return {a.re * b, a.im * b}; }
HWY_INLINE Complex operator*(Complex a, Complex b)
{
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
HWY_INLINE Complex finite_or_zero(Complex a)
{
    return {finite_or_zero(a.re), finite_or_zero(a.im)};
}

// sum + a b
HWY_INLINE Complex add_product(Complex sum, Complex a, Complex b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}
HWY_INLINE Complex add_product(Complex sum, Complex a, Real b)
{
    return {hn::MulAdd(a.re, b, sum.re), hn::MulAdd(a.im, b, sum.im)};
}
// sum - a b
HWY_INLINE Complex sub_product(Complex sum, Complex a, Complex b)
{
    return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}
// sum + conj(a) b
HWY_INLINE Complex add_conj_product(Complex sum, Complex a, Complex b)
{
    return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}
// sum - conj(a) b
HWY_INLINE Complex sub_conj_product(Complex sum, Complex a, Complex b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}

inline const float* as_floats(const cfloat* values)
{
    return reinterpret_cast<const float*>(values);
}
inline float* as_floats(cfloat* values) { return reinterpret_cast<float*>(values); }

// Consecutive complex values of the natural layout, split into real and imaginary parts.
HWY_INLINE Complex load(const cfloat* from, ptrdiff_t count = lanes)
{
    const Real low = load(as_floats(from), 2 * count);
    const Real high = load(as_floats(from) + lanes, 2 * count - lanes);
#if HWY_TARGET == HWY_SCALAR
    return {low, high};
#else
    return {hn::ConcatEven(floats, high, low), hn::ConcatOdd(floats, high, low)};
#endif
}

HWY_INLINE void store(Complex value, cfloat* to, ptrdiff_t count = lanes)
{
    if (HWY_LIKELY(count >= lanes))
        return hn::StoreInterleaved2(value.re, value.im, floats, as_floats(to));
    float part[2 * lanes];
    hn::StoreInterleaved2(value.re, value.im, floats, part);
    if (count > 0)
        std::memcpy(as_floats(to), part, count * sizeof(cfloat));
}

// body(first, left) for each vector of `count` values. In whole ones `left` is a constant, so that
// their loads and stores need no branches.
template <class Body>
HWY_INLINE void each_vector(int count, const Body& body)
{
    int first = 0;
    for (; first + lanes <= count; first += lanes)
        body(first, lanes);
    if (first < count)
        body(first, count - first);
}

// Otherwise GCC steps a pointer of its own for each offset from this one, and spills them.
template <class Value>
HWY_INLINE Value* as_one_base(Value* pointer)
{
    asm volatile("" : "+r"(pointer));
    return pointer;
}

// Views a Buffer<float> as vectors, growing it to hold `count` of Real or Complex.
template <class Vector>
HWY_INLINE Vector* vectors(Buffer<float>& workspace, size_t count)
{
    return reinterpret_cast<Vector*>(at_least(workspace, count * sizeof(Vector) / sizeof(float)));
}

#if HWY_TARGET != HWY_SCALAR
// Within each block of four lanes, where shuffles are cheapest.
HWY_INLINE void transpose_in_blocks(Real* four)
{
    const hn::Repartition<uint64_t, Floats> pairs;
    decltype(hn::Zero(pairs)) mixed[4];
    DISPERSIVE_UNROLL
    for (int i = 0; i < 4; i += 2) {
        mixed[i] = hn::BitCast(pairs, hn::InterleaveLower(floats, four[i], four[i + 1]));
        mixed[i + 1] = hn::BitCast(pairs, hn::InterleaveUpper(floats, four[i], four[i + 1]));
    }
    DISPERSIVE_UNROLL
    for (int i = 0; i < 2; ++i) {
        four[2 * i] = hn::BitCast(floats, hn::InterleaveLower(pairs, mixed[i], mixed[i + 2]));
        four[2 * i + 1] = hn::BitCast(floats, hn::InterleaveUpper(pairs, mixed[i], mixed[i + 2]));
    }
}

// The even blocks of both vectors, and the odd ones.
HWY_INLINE void unzip_blocks(Real low, Real high, Real& even, Real& odd)
{
#if HWY_TARGET == HWY_AVX3
    even = Real{_mm512_shuffle_f32x4(low.raw, high.raw, 0x88)};
    odd = Real{_mm512_shuffle_f32x4(low.raw, high.raw, 0xDD)};
#else
    even = hn::ConcatLowerLower(floats, high, low);
    odd = hn::ConcatUpperUpper(floats, high, low);
#endif
}
#endif

HWY_INLINE void transpose([[maybe_unused]] Real (&tile)[lanes])
{
#if HWY_TARGET != HWY_SCALAR
    DISPERSIVE_UNROLL
    for (int i = 0; i < lanes; i += 4)
        transpose_in_blocks(tile + i);
    DISPERSIVE_UNROLL
    for (int stage = 4; stage < lanes; stage *= 2) {
        Real next[lanes];
        DISPERSIVE_UNROLL
        for (int i = 0; i < lanes / 2; ++i) {
            const int from = i / 4 * 8 + i % 4;
            unzip_blocks(tile[from], tile[from + 4], next[i], next[i + lanes / 2]);
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < lanes; ++i)
            tile[i] = next[i];
    }
#endif
}

// to[i] lane r = rows[r][i] for i < size.
HWY_MAYBE_UNUSED static HWY_NOINLINE void to_lanes(const float* const* rows, size_t size, Real* to)
{
    // The first and the last tile overlap their neighbours, so that the others are aligned.
    size_t i = 0,
           step = lanes - (size > 4 * lanes ? uintptr_t(rows[0]) / sizeof(float) % lanes : 0);
    for (; size >= lanes && i < size; i += std::exchange(step, lanes)) {
        i = std::min(i, size - lanes);
        Real tile[lanes];
        DISPERSIVE_UNROLL
        for (int r = 0; r < lanes; ++r)
            tile[r] = load(rows[r] + i);
        transpose(tile);
        DISPERSIVE_UNROLL
        for (int r = 0; r < lanes; ++r)
            to[i + r] = tile[r];
    }
    for (; i < size; ++i) {
        float column[lanes];
        for (int r = 0; r < lanes; ++r)
            column[r] = rows[r][i];
        to[i] = load(column);
    }
}

// rows[r][i] = lane r of from[i] for i < size and r < count.
HWY_MAYBE_UNUSED static HWY_NOINLINE void from_lanes(const Real* from, size_t size,
                                                     float* const* rows, int count)
{
    size_t i = 0;
    for (; i + lanes <= size; i += lanes) {
        Real tile[lanes];
        DISPERSIVE_UNROLL
        for (int r = 0; r < lanes; ++r)
            tile[r] = from[i + r];
        transpose(tile);
        DISPERSIVE_UNROLL
        for (int r = 0; r < lanes; ++r)
            if (r < count)
                store(tile[r], rows[r] + i);
    }
    for (; i < size; ++i) {
        float column[lanes];
        store(from[i], column);
        for (int r = 0; r < count; ++r)
            rows[r][i] = column[r];
    }
}

// `count` rows, `stride` apart. Spare lanes repeat the last row, so they stay well conditioned.
HWY_INLINE void to_lanes(const float* first, size_t stride, int count, size_t size, Real* to)
{
    const float* rows[lanes];
    for (int r = 0; r < lanes; ++r)
        rows[r] = first + std::min(r, count - 1) * stride;
    to_lanes(rows, size, to);
}

HWY_INLINE void from_lanes(const Real* from, size_t size, float* first, size_t stride, int count)
{
    float* rows[lanes];
    for (int r = 0; r < lanes; ++r)
        rows[r] = first + std::min(r, count - 1) * stride;
    from_lanes(from, size, rows, std::min(count, lanes));
}

HWY_INLINE void to_lanes(const cfloat* first, size_t stride, int count, size_t size, Complex* to)
{
    to_lanes(as_floats(first), 2 * stride, count, 2 * size, reinterpret_cast<Real*>(to));
}

HWY_INLINE void from_lanes(const Complex* from, size_t size, cfloat* first, size_t stride,
                           int count)
{
    from_lanes(reinterpret_cast<const Real*>(from), 2 * size, as_floats(first), 2 * stride, count);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
