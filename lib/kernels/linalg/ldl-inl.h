// A = L D L^H for Hermitian positive definite matrices, dense or banded, one in each lane.
//
// The functions take a view of a lower triangle, which has
//   size, (i, j)          the entry in row i and column j <= i
//   first(i), last(j)     the first column of a row and the last row of a column, within the band
//   each(from, to, body)  a loop over indices, both ends included
// The factors replace the matrix: L below the diagonal, and 1 / D in the diagonal's real parts.
#if defined(DISPERSIVE_LDL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_LDL_INL_H
#undef DISPERSIVE_LDL_INL_H
#else
#define DISPERSIVE_LDL_INL_H
#endif

#include "kernels/core/simd-inl.h"
#include "kernels/linalg/pivot.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// As in pivot.h, for each lane.
HWY_INLINE Real guarded_pivot(Real remainder, Real load) { return hn::Abs(remainder) + load; }

HWY_INLINE Real relative_load(Real diagonal) { return diagonal * splat(relative_loading); }

// sum + Re(conj(a) b)
HWY_INLINE Real add_dot(Real sum, Complex a, Complex b)
{
    return hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum));
}

struct PlainLoop {
    template <class Body>
    HWY_INLINE static void each(int from, int to, const Body& body)
    {
        for (int i = from; i <= to; ++i)
            body(i);
    }
};

// In a square array, row by row. A Loop that unrolls gives straight code for a constant size.
template <class Loop = PlainLoop>
struct LowerSquare {
    Complex* entries;
    int size;

    HWY_INLINE Complex& operator()(int i, int j) const { return entries[i * size + j]; }
    HWY_INLINE int first(int) const { return 0; }
    HWY_INLINE int last(int) const { return size - 1; }
    template <class Body>
    HWY_INLINE static void each(int from, int to, const Body& body)
    {
        Loop::each(from, to, body);
    }
};

// Row by row, with nothing between the rows.
struct LowerPacked : PlainLoop {
    Complex* entries;
    int size;

    static constexpr size_t index(size_t i, size_t j) { return i * (i + 1) / 2 + j; }

    HWY_INLINE Complex& operator()(int i, int j) const { return entries[index(i, 0) + j]; }
    HWY_INLINE int first(int) const { return 0; }
    HWY_INLINE int last(int) const { return size - 1; }
};

// row(i)[d] = A[i, i - d] for d < width.
struct LowerBand : PlainLoop {
    Complex* entries;
    int size, width;

    HWY_INLINE Complex* row(int i) const { return entries + ptrdiff_t(i) * width; }
    HWY_INLINE Complex& operator()(int i, int j) const { return row(i)[ptrdiff_t(i) - j]; }
    HWY_INLINE int first(int i) const { return std::max(i - width + 1, 0); }
    HWY_INLINE int last(int j) const { return std::min(j + width, size) - 1; }
};

// Factorises A + diag(load), with load(i) asked for while row i is still that of A.
template <class Lower, class Load>
HWY_INLINE void factorise(const Lower a, const Load& load)
{
    a.each(0, a.size - 1, [&](int i) DISPERSIVE_BODY {
        const int first = a.first(i);
        const Real own_load = load(i);
        // The row first becomes that of L D.
        a.each(first + 1, i - 1, [&](int j) DISPERSIVE_BODY {
            Complex sum = a(i, j);
            a.each(first, j - 1,
                   [&](int n) DISPERSIVE_BODY { sum = sub_conj_product(sum, a(j, n), a(i, n)); });
            a(i, j) = sum;
        });
        Real remainder = a(i, i).re;
        a.each(first, i - 1, [&](int j) DISPERSIVE_BODY {
            const Complex entry = a(i, j);
            const Real inverse = a(j, j).re;
            remainder = hn::NegMulAdd(norm(entry), inverse, remainder);
            a(i, j) = entry * inverse;
        });
        a(i, i).re = splat(1.0f) / guarded_pivot(remainder, own_load);
    });
}

// x = L^-1 x, with values `stride` apart. Those before `from` count as zero and are not touched.
template <class Lower>
HWY_INLINE void substitute_forward(const Lower factors, Complex* x, ptrdiff_t stride = 1,
                                   int from = 0)
{
    factors.each(from + 1, factors.size - 1, [&](int i) DISPERSIVE_BODY {
        Complex sum = x[i * stride];
        factors.each(std::max(factors.first(i), from), i - 1, [&](int j) DISPERSIVE_BODY {
            sum = sub_product(sum, factors(i, j), x[j * stride]);
        });
        x[i * stride] = sum;
    });
}

// x = A^-1 x. meanwhile(step) is called for steps 0 to size - 1, for a caller that prefetches.
template <class Lower, class Meanwhile>
HWY_INLINE void solve(const Lower factors, Complex* x, ptrdiff_t stride, const Meanwhile& meanwhile)
{
    substitute_forward(factors, x, stride);
    factors.each(0, factors.size - 1, [&](int step) DISPERSIVE_BODY {
        const int j = factors.size - 1 - step, last = factors.last(j);
        meanwhile(step);
        Complex sum = x[j * stride] * factors(j, j).re;
        // The value just below comes last, since it is the last to be ready.
        factors.each(0, last - j - 1, [&](int up) DISPERSIVE_BODY {
            sum = sub_conj_product(sum, factors(last - up, j), x[(last - up) * stride]);
        });
        x[j * stride] = sum;
    });
}

template <class Lower>
HWY_INLINE void solve(const Lower factors, Complex* x)
{
    solve(factors, x, 1, [](int) {});
}

// The entries of A^-1 within the band, by Takahashi's recurrence.
template <class Lower>
HWY_INLINE void invert(const Lower factors, const Lower inverse)
{
    for (int j = factors.size - 1; j >= 0; --j) {
        const int last = factors.last(j);
        Real removed = zero();
        for (int i = j + 1; i <= last; ++i) {
            Complex sum = complex_zero();
            for (int n = j + 1; n <= i; ++n)
                sum = sub_product(sum, inverse(i, n), factors(n, j));
            for (int n = i + 1; n <= last; ++n)
                sum = sub_conj_product(sum, inverse(n, i), factors(n, j));
            inverse(i, j) = sum;
            removed = add_dot(removed, sum, factors(i, j));
        }
        inverse(j, j) = {factors(j, j).re - removed, zero()};
    }
}

// The trace of A^-1, column by column of L^-1: half the work of invert() on a dense matrix.
// `column` is scratch for `size` values.
template <class Lower>
HWY_INLINE Real inverse_trace(const Lower factors, Complex* column)
{
    Real trace = zero();
    for (int j = 0; j < factors.size; ++j) {
        std::fill(column + j, column + factors.size, complex_zero());
        column[j].re = splat(1.0f);
        substitute_forward(factors, column, 1, j);
        for (int i = j; i < factors.size; ++i)
            trace = hn::MulAdd(norm(column[i]), factors(i, i).re, trace);
    }
    return trace;
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
