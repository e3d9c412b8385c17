#include "kernels/linalg/conjugate_gradients.h"

#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/linalg/conjugate_gradients.cc"
#include <hwy/foreach_target.h>

#include "kernels/linalg/conjugate_gradients-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// The plain arrays lie along the lanes, padded with zeros.
struct AlongLanes {
    const PlainSystem& system;
    cfloat* plain;

    void load_all(const cfloat* from, Complex* to) const
    {
        for (int i = 0; i < system.size; i += lanes)
            *to++ = load(from + i, system.size - i);
    }

    void store_all(const Complex* from, cfloat* to) const
    {
        for (int i = 0; i < system.size; i += lanes)
            store(*from++, to + i, system.size - i);
    }

    void multiply(const Complex* x, Complex* to) const
    {
        store_all(x, plain);
        load_all(system.multiply(plain), to);
    }

    void precondition(const Complex* x, Complex* to) const
    {
        if (system.precondition) {
            store_all(x, plain);
            return load_all(system.precondition(plain), to);
        }
        for (int i = 0; i < system.size; i += lanes)
            *to++ = *x++ * load(system.inverse_diagonal + i, system.size - i);
    }
};

} // namespace

void solve_along_lanes(const PlainSystem& system, const cfloat* residual, float enough,
                       int max_steps, Arena& workspace, cfloat* x)
{
    AlongLanes along{system, nullptr};
    GradientVectors vectors{round_up(system.size, lanes) / lanes};
    workspace.carve([&](Carver& take) {
        vectors.take_from(take);
        take(along.plain, system.size);
    });
    along.load_all(x, vectors.x);
    along.load_all(residual, vectors.residual);
    conjugate_gradients<Systems::one>(along, vectors, max_steps,
                                      [enough](Real) HWY_ATTR { return splat(enough); });
    along.store_all(vectors.x, x);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(solve_along_lanes);

void conjugate_gradients(const PlainSystem& system, const cfloat* residual, float enough,
                         int max_steps, Arena& workspace, cfloat* x)
{
    HWY_DYNAMIC_DISPATCH(solve_along_lanes)(system, residual, enough, max_steps, workspace, x);
}

} // namespace gr::dispersive
#endif
