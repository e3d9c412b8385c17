// The one guard of every factorisation.
//
// All our matrices are a semidefinite part plus a diagonal load: the noise, or a prior's precision.
// A pivot is then its load plus a `remainder` that only rounding makes negative. The load is added
// last, so that it is not lost in the cancellation. A negative remainder shows how large the
// rounding is, in the entries below it too. So it counts by its size: clamped to zero, it would
// leave those entries over a load that may be far smaller, and their error would grow row by row.
#pragma once

#include <cmath>

namespace gr::dispersive
{

// Where the noise is not known apart from the signal, or may be zero, the load is this share of the
// diagonal entry: 17 roundings of float32, about what the sum behind a pivot collects. It acts as a
// noise 60 dB down.
constexpr float relative_loading = 1e-6f;

inline float guarded_pivot(float remainder, float load) { return std::abs(remainder) + load; }

} // namespace gr::dispersive
