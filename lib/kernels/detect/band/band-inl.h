// What the band algorithms share: loops that unroll for the common radii, and cyclic loads.
#if defined(DISPERSIVE_BAND_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_BAND_INL_H
#undef DISPERSIVE_BAND_INL_H
#else
#define DISPERSIVE_BAND_INL_H
#endif

#include "kernels/detect/band/band.h"
#include "kernels/linalg/ldl-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// The band changes layout this many columns at a time, and so stays in the cache.
constexpr int tile_columns = 256;

// Of one diagonal in a tile, with a margin on either side. Odd, to spread over the cache's sets.
constexpr int plane_size(int width) { return tile_columns + 2 * width + 1; }

constexpr int any_width = -1;

// A band's width, twice its radius. With a fixed one, small arrays live in registers.
template <int Fixed>
struct Width {
    static constexpr bool fixed = Fixed != any_width;
    static constexpr int capacity = (fixed ? Fixed : 2 * max_radius) + 1;

    int given;

    HWY_INLINE operator int() const { return fixed ? Fixed : given; }

    // body(i) for first <= i <= last, both within 0 to the width.
    template <class Body>
    HWY_INLINE static void each(int first, int last, const Body& body)
    {
        if constexpr (fixed) {
            DISPERSIVE_UNROLL
            for (int i = 0; i <= Fixed; ++i)
                if (i >= first && i <= last)
                    body(i);
        } else {
            for (int i = first; i <= last; ++i)
                body(i);
        }
    }
};

// column[d] = Cov(n)[k + d, k] for 0 <= d <= 2 radius.
HWY_INLINE void noise_covariance(const BandModel& model, const float* noises, int count,
                                 Complex* column)
{
    Real noise;
    to_lanes(noises, 1, count, 1, &noise);
    for (int d = 0; d <= 2 * model.radius; ++d)
        column[d] = splat(model.colour[d]) * noise;
    column[0].re += splat(model.leakage + least_variance);
}

// to_lanes() of `size` values from position `from` on, of rows that repeat every `period` values.
template <class Value, class Vector>
HWY_INLINE void to_lanes_cyclic(const Value* first, size_t stride, int count, int period, int from,
                                int size, Vector* to)
{
    for (int at = wrap(from, period); size > 0; at = 0) {
        const int run = std::min(size, period - at);
        to_lanes(first + at, stride, count, run, to);
        to += run;
        size -= run;
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
