#pragma once

#include "kernels/core/arena.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <functional>

namespace gr::dispersive
{

// One Hermitian positive definite system A x = b on plain arrays.
struct PlainSystem {
    int size;
    std::function<const cfloat*(const cfloat* x)> multiply; // A x, valid until the next call
    const float* inverse_diagonal;                          // M, which approximates that of A
    // Optional: M x for any other M that approximates the inverse of A, in place of the diagonal.
    std::function<const cfloat*(const cfloat* x)> precondition = nullptr;
};

// Improves x, whose residual is b - A x, until residual^H M residual is down to `enough`.
void conjugate_gradients(const PlainSystem& system, const cfloat* residual, float enough,
                         int max_steps, Arena& workspace, cfloat* x);

} // namespace gr::dispersive
