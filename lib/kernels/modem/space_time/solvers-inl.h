// Hermitian positive definite systems, one in each lane.
#if defined(DISPERSIVE_SPACE_TIME_SOLVERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SPACE_TIME_SOLVERS_INL_H
#undef DISPERSIVE_SPACE_TIME_SOLVERS_INL_H
#else
#define DISPERSIVE_SPACE_TIME_SOLVERS_INL_H
#endif

#include "kernels/modem/space_time/space_time.h"
#include "kernels/modem/space_time/workspace-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// The lower half of a Hermitian band matrix: row(j)[d] = A[j, j - d] for d < width.
struct SmallBand {
    Complex* entries;
    int size, width;

    Complex* row(int j) const { return entries + size_t(j) * width; }
    int reach(int j) const { return std::min(j, width - 1); }

    // Becomes the factors L D L^H of A + diag(load), with 1 / D on the diagonal. A must be
    // semidefinite, so no pivot is below its load but for rounding.
    void factorise(const Real* load) const
    {
        for (int j = 0; j < size; ++j) {
            Complex* own = row(j);
            const int first = reach(j);
            for (int d = first - 1; d > 0; --d) {
                const Complex* other = row(j - d) - d;
                Complex sum = own[d];
                for (int e = first; e > d; --e)
                    sum = sub_conj_product(sum, other[e], own[e]);
                own[d] = sum;
            }
            Real pivot = own[0].re;
            for (int d = first; d > 0; --d) {
                const Real inverse = row(j - d)[0].re;
                pivot = hn::NegMulAdd(norm(own[d]), inverse, pivot);
                own[d] = own[d] * inverse;
            }
            own[0] = {splat(1.0f) / (hn::Max(pivot, zero()) + load[j]), zero()};
        }
    }

    // In place, with the factors.
    void solve(Complex* x, size_t stride) const
    {
        for (int j = 1; j < size; ++j) {
            const Complex* own = row(j);
            Complex sum = x[j * stride];
            for (int d = reach(j); d > 0; --d)
                sum = sub_product(sum, own[d], x[(j - d) * stride]);
            x[j * stride] = sum;
        }
        for (int j = size - 1; j >= 0; --j) {
            Complex sum = x[j * stride] * row(j)[0].re;
            // The caller's next matrix lies right behind this one.
            const Complex* next = row(2 * size - 1 - j);
            prefetch(next);
            for (int d = reach(size - 1 - j); d > 0; --d) {
                prefetch(next + d);
                sum = sub_conj_product(sum, row(j + d)[d], x[(j + d) * stride]);
            }
            x[j * stride] = sum;
        }
    }

    // The band of the inverse, from the factors (Takahashi's recurrence).
    void invert(const SmallBand& inverse) const
    {
        for (int j = size - 1; j >= 0; --j) {
            const int last = reach(size - 1 - j);
            Real diagonal = row(j)[0].re;
            for (int d = 1; d <= last; ++d) {
                Complex* own = inverse.row(j + d);
                Complex sum = complex_zero();
                for (int e = 1; e <= d; ++e)
                    sum = sub_product(sum, own[d - e], row(j + e)[e]);
                for (int e = d + 1; e <= last; ++e)
                    sum = sub_conj_product(sum, inverse.row(j + e)[e - d], row(j + e)[e]);
                own[d] = sum;
                diagonal -= real_product(sum, row(j + d)[d]);
            }
            inverse.row(j)[0] = {diagonal, zero()};
        }
    }

    // Re(conj(a) b)
    static HWY_INLINE Real real_product(Complex a, Complex b)
    {
        return hn::MulAdd(a.re, b.re, a.im * b.im);
    }
};

HWY_INLINE Real real_dot(const Complex* a, const Complex* b, size_t size)
{
    Real re = zero(), im = zero();
    for (size_t i = 0; i < size; ++i) {
        re = hn::MulAdd(a[i].re, b[i].re, re);
        im = hn::MulAdd(a[i].im, b[i].im, im);
    }
    return re + im;
}

// Solves system.multiply(x) = b by conjugate gradients, where system.precondition() approximates
// the inverse. Both need only be linear over the reals. `residual` enters as b; `spare` holds
// 2 size vectors. The posterior covariance of x is `noise` times the inverse. Each lane stops by
// itself, so its result does not depend on the others. Returns the steps of each lane.
template <class System>
Real conjugate_gradients(System& system, size_t size, Convergence convergence, Real noise,
                         Complex* residual, Complex* spare, Complex* x)
{
    Complex *direction = spare, *image = spare + size;
    system.precondition(residual, direction);
    Real error = real_dot(residual, direction, size), steps = zero();
    const Real enough = splat(convergence.tolerance * convergence.tolerance) *
                        hn::Min(error, noise * splat(float(size)));
    auto active = error > enough;
    std::fill_n(x, size, complex_zero());
    for (int step = 1; !hn::AllFalse(floats, active); ++step) {
        system.multiply(direction, image);
        const Real curvature = real_dot(direction, image, size), length = error / curvature;
        active = hn::And(active, curvature > zero());
        for (size_t i = 0; i < size; ++i) {
            const Complex moved = add_product(x[i], direction[i], length);
            x[i] = {hn::IfThenElse(active, moved.re, x[i].re),
                    hn::IfThenElse(active, moved.im, x[i].im)};
            residual[i] = add_product(residual[i], image[i], hn::Neg(length));
        }
        steps += hn::IfThenElseZero(active, splat(1.0f));
        if (step >= convergence.max_steps)
            break;
        system.precondition(residual, image);
        const Real left = real_dot(residual, image, size), kept = left / error;
        active = hn::And(active, left > enough);
        error = left;
        for (size_t i = 0; i < size; ++i)
            direction[i] = add_product(image[i], direction[i], kept);
    }
    return steps;
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
