// Preconditioned conjugate gradients for Hermitian positive definite systems.
#if defined(DISPERSIVE_CONJUGATE_GRADIENTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_CONJUGATE_GRADIENTS_INL_H
#undef DISPERSIVE_CONJUGATE_GRADIENTS_INL_H
#else
#define DISPERSIVE_CONJUGATE_GRADIENTS_INL_H
#endif

#include "kernels/core/arena.h"
#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Re(a^H b) in each lane.
HWY_INLINE Real real_dot(const Complex* a, const Complex* b, size_t size)
{
    Real re = zero(), im = zero();
    for (size_t i = 0; i < size; ++i) {
        re = hn::MulAdd(a[i].re, b[i].re, re);
        im = hn::MulAdd(a[i].im, b[i].im, im);
    }
    return re + im;
}

// `size` values each.
struct GradientVectors {
    size_t size;
    Complex* x{};                   // enters as a guess, and leaves as the solution
    Complex* residual{};            // enters as b - A x
    Complex *direction{}, *image{}; // scratch

    void take_from(Carver& take)
    {
        for (Complex** vector : {&x, &residual, &direction, &image})
            take(*vector, size);
    }
};

// Whether each lane holds a system of its own, or one system lies along the lanes.
enum class Systems { one_a_lane, one };

// Solves system.multiply(x) = b, where system.precondition() approximates the inverse M. Both need
// only be linear over the reals. A system stops once residual^H M residual is down to enough(its
// first value), or when rounding or NaN leaves no positive curvature; so no lane's result depends
// on the others. Returns the steps of each lane.
template <Systems systems, class System, class Enough>
Real conjugate_gradients(System& system, const GradientVectors& vectors, int max_steps,
                         const Enough& enough)
{
    const size_t size = vectors.size;
    Complex *x = vectors.x, *residual = vectors.residual;
    Complex *direction = vectors.direction, *image = vectors.image;
    const auto dot = [size](const Complex* a, const Complex* b) HWY_ATTR {
        const Real sums = real_dot(a, b, size);
        return systems == Systems::one ? splat(sum_lanes(sums)) : sums;
    };
    system.precondition(residual, direction);
    Real error = dot(residual, direction), steps = zero();
    const Real goal = enough(error);
    auto active = error > goal;
    for (int step = 1; !hn::AllFalse(floats, active); ++step) {
        system.multiply(direction, image);
        const Real curvature = dot(direction, image), length = error / curvature;
        active = hn::And(active, curvature > zero());
        for (size_t i = 0; i < size; ++i) {
            const Complex moved = add_product(x[i], direction[i], length);
            x[i] = {hn::IfThenElse(active, moved.re, x[i].re),
                    hn::IfThenElse(active, moved.im, x[i].im)};
            residual[i] = add_product(residual[i], image[i], hn::Neg(length));
        }
        steps += hn::IfThenElseZero(active, splat(1.0f));
        if (step >= max_steps)
            break;
        system.precondition(residual, image);
        const Real left = dot(residual, image), kept = left / error;
        active = hn::And(active, left > goal);
        error = left;
        for (size_t i = 0; i < size; ++i)
            direction[i] = add_product(image[i], direction[i], kept);
    }
    return steps;
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
