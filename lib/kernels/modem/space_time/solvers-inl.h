// What the space-time detector and estimator share in solving their normal equations.
#if defined(DISPERSIVE_SPACE_TIME_SOLVERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_SPACE_TIME_SOLVERS_INL_H
#undef DISPERSIVE_SPACE_TIME_SOLVERS_INL_H
#else
#define DISPERSIVE_SPACE_TIME_SOLVERS_INL_H
#endif

#include "kernels/linalg/conjugate_gradients-inl.h"
#include "kernels/linalg/ldl-inl.h"
#include "kernels/modem/space_time/space_time.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Sixteen long codewords outgrow the second-level cache.
HWY_INLINE void prefetch(const Complex* value)
{
    __builtin_prefetch(&value->re, 0, 2);
    if (sizeof(Complex) > 64)
        __builtin_prefetch(&value->im, 0, 2);
}

// Solves with a band's factors, and meanwhile fetches the band that lies right behind them.
HWY_INLINE void solve_and_prefetch(const LowerBand factors, Complex* x, size_t stride)
{
    solve(factors, x, stride, [&](int step) DISPERSIVE_BODY {
        const Complex* next = factors.row(factors.size + step);
        for (int d = 0; d <= step - factors.first(step); ++d)
            prefetch(next + d);
    });
}

// From x = 0, with b in the residual. The posterior covariance of x is `noise` times the inverse,
// so the estimate's own error is `noise` for each unknown. Returns the steps of each lane.
template <class System>
Real solve_normal_equations(System& system, const GradientVectors& vectors, Convergence convergence,
                            Real noise)
{
    std::fill_n(vectors.x, vectors.size, complex_zero());
    return conjugate_gradients<Systems::one_a_lane>(
        system, vectors, convergence.max_steps, [&](Real first_error) HWY_ATTR {
            return splat(convergence.tolerance * convergence.tolerance) *
                   hn::Min(first_error, noise * splat(float(vectors.size)));
        });
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
