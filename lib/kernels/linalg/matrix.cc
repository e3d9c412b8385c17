#include "kernels/linalg/matrix.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/linalg/matrix.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

HWY_INLINE Complex load(SplitRows rows, ptrdiff_t row, ptrdiff_t column)
{
    const SplitRows at = rows.from(row, column);
    return {load(at.re), load(at.im)};
}

HWY_INLINE void store(Complex value, SplitRows rows, ptrdiff_t row, ptrdiff_t column)
{
    const SplitRows at = rows.from(row, column);
    store(value.re, at.re);
    store(value.im, at.im);
}

// Tiles of up to 3 x 2 sums stay in registers, so that each load feeds several products.
template <int Count, int Vectors>
HWY_INLINE void combine_tile(SplitRows weights, int terms, SplitRows basis, SplitRows out)
{
    Complex sums[Count * Vectors];
    DISPERSIVE_UNROLL
    for (int s = 0; s < Count * Vectors; ++s)
        sums[s] = complex_zero();
    for (int t = 0; t < terms; ++t) {
        DISPERSIVE_UNROLL
        for (int s = 0; s < Count * Vectors; ++s)
            sums[s] = add_product(sums[s], splat(weights.get(s / Vectors, t)),
                                  load(basis, t, s % Vectors * lanes));
    }
    DISPERSIVE_UNROLL
    for (int s = 0; s < Count * Vectors; ++s)
        store(sums[s], out, s / Vectors, s % Vectors * lanes);
}

template <int Count>
void combine_rows(SplitRows weights, int terms, SplitRows basis, int width, SplitRows out)
{
    int n = 0;
    for (; n + lanes < width; n += 2 * lanes)
        combine_tile<Count, 2>(weights, terms, basis.from(0, n), out.from(0, n));
    if (n < width)
        combine_tile<Count, 1>(weights, terms, basis.from(0, n), out.from(0, n));
}

template <int Count>
void project_rows(SplitRows in, int terms, SplitRows basis, int width, SplitRows out)
{
    for (int t = 0; t < terms; t += 2) {
        const int pair[] = {t, std::min(t + 1, terms - 1)};
        Complex sums[Count * 2];
        DISPERSIVE_UNROLL
        for (int s = 0; s < Count * 2; ++s)
            sums[s] = complex_zero();
        for (int n = 0; n < width; n += lanes) {
            DISPERSIVE_UNROLL
            for (int s = 0; s < Count * 2; ++s)
                sums[s] =
                    add_conj_product(sums[s], load(basis, pair[s % 2], n), load(in, s / 2, n));
        }
        DISPERSIVE_UNROLL
        for (int s = 0; s < Count * 2; ++s)
            out.set(s / 2, pair[s % 2], {sum_lanes(sums[s].re), sum_lanes(sums[s].im)});
    }
}

void combine_simd(SplitRows weights, int count, int terms, SplitRows basis, int width,
                  SplitRows out)
{
    constexpr decltype(&combine_rows<1>) by_count[] = {combine_rows<1>, combine_rows<2>,
                                                       combine_rows<3>};
    for (int i = 0; i < count; i += 3)
        by_count[std::min(count - i, 3) - 1](weights.from(i), terms, basis, width, out.from(i));
}

void project_simd(SplitRows in, int count, int terms, SplitRows basis, int width, SplitRows out)
{
    constexpr decltype(&project_rows<1>) by_count[] = {project_rows<1>, project_rows<2>,
                                                       project_rows<3>};
    for (int i = 0; i < count; i += 3)
        by_count[std::min(count - i, 3) - 1](in.from(i), terms, basis, width, out.from(i));
}

void split_simd(const cfloat* in, int width, SplitRows out)
{
    for (int n = 0; n < width; n += lanes)
        store(load(in + n, width - n), out, 0, n);
}

void interleave_simd(SplitRows in, int width, cfloat* out)
{
    for (int n = 0; n < width; n += lanes)
        store(finite_or_zero(load(in, 0, n)), out + n, width - n);
}

void sum_products_simd(SplitRows a, SplitRows b, int count, int width, cfloat* out)
{
    for (int n = 0; n < width; n += lanes) {
        Complex sum = complex_zero();
        for (int i = 0; i < count; ++i)
            sum = add_product(sum, load(a, i, n), load(b, i, n));
        store(sum, out + n, width - n);
    }
}

void conjugate_products_simd(SplitRows a, const cfloat* b, int count, int width, SplitRows out)
{
    for (int n = 0; n < width; n += lanes) {
        const Complex common = load(b + n, width - n);
        for (int i = 0; i < count; ++i)
            store(conj(load(a, i, n)) * common, out, i, n);
    }
}

void multiply_simd(SplitRows a, bool conjugate, const cfloat* b, int width, cfloat* out)
{
    for (int n = 0; n < width; n += lanes) {
        const Complex factor = load(a, 0, n);
        store((conjugate ? conj(factor) : factor) * load(b + n, width - n), out + n, width - n);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(combine_simd);
HWY_EXPORT(project_simd);
HWY_EXPORT(split_simd);
HWY_EXPORT(interleave_simd);
HWY_EXPORT(sum_products_simd);
HWY_EXPORT(conjugate_products_simd);
HWY_EXPORT(multiply_simd);

SplitMatrix::SplitMatrix(int rows, int columns, const cfloat* values)
    : rows(rows), columns(columns), stride(round_up(columns, max_lanes)), values_(2 * rows * stride)
{
    for (int row = 0; values && row < rows; ++row)
        split(values + size_t(row) * columns, columns, from(row));
}

SplitMatrix SplitMatrix::adjoint() const
{
    SplitMatrix result(columns, rows);
    for (int row = 0; row < rows; ++row)
        for (int column = 0; column < columns; ++column)
            result.from(0).set(column, row, std::conj(from(0).get(row, column)));
    return result;
}

void SplitMatrix::clear() { std::fill(values_.begin(), values_.end(), 0.0f); }

void combine(SplitRows weights, int count, int terms, SplitRows basis, int width, SplitRows out)
{
    HWY_DYNAMIC_DISPATCH(combine_simd)(weights, count, terms, basis, width, out);
}

void project(SplitRows in, int count, int terms, SplitRows basis, int width, SplitRows out)
{
    HWY_DYNAMIC_DISPATCH(project_simd)(in, count, terms, basis, width, out);
}

void split(const cfloat* in, int width, SplitRows out)
{
    HWY_DYNAMIC_DISPATCH(split_simd)(in, width, out);
}

void interleave(SplitRows in, int width, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(interleave_simd)(in, width, out);
}

void sum_products(SplitRows a, SplitRows b, int count, int width, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(sum_products_simd)(a, b, count, width, out);
}

void conjugate_products(SplitRows a, const cfloat* b, int count, int width, SplitRows out)
{
    HWY_DYNAMIC_DISPATCH(conjugate_products_simd)(a, b, count, width, out);
}

void multiply(SplitRows a, bool conjugate, const cfloat* b, int width, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_simd)(a, conjugate, b, width, out);
}

} // namespace gr::dispersive
#endif
