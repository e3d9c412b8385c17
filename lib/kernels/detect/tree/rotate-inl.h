// Moves rows between a job and the lanes, each lane's row turned by its own circular shift.
#if defined(DISPERSIVE_ROTATE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_ROTATE_INL_H
#undef DISPERSIVE_ROTATE_INL_H
#else
#define DISPERSIVE_ROTATE_INL_H
#endif

#include "kernels/core/simd-inl.h"
#include "kernels/detect/tree/tree.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// to[j] lane r = rows[r][offset + (first[r] - lag + j) mod N]. Spare lanes repeat the last symbol.
template <class Value, class Vector>
HWY_NOINLINE void rotate_in(Tree& tree, const Value* const* rows, size_t offset, int lag,
                            Vector* to)
{
    constexpr int parts = sizeof(Value) / sizeof(float);
    const int cells = tree.shape.cells, size = cells * parts;
    const float* first[lanes];
    int at[lanes];
    for (int r = 0; r < lanes; ++r) {
        const int lane = std::min(r, tree.count - 1);
        first[r] = reinterpret_cast<const float*>(rows[lane] + offset);
        at[r] = parts * (tree.first[lane] - lag + (tree.first[lane] < lag ? cells : 0));
    }
    Real* out = reinterpret_cast<Real*>(to);
    int i = 0;
    if (size >= lanes) {
        // A row's last vector and then its first, for the one load that goes round the end.
        float seams[lanes][2 * lanes];
        for (int r = 0; r < lanes; ++r) {
            store(load(first[r] + size - lanes), seams[r]);
            store(load(first[r]), seams[r] + lanes);
        }
        for (; i + lanes <= size; i += lanes) {
            const float* from[lanes];
            for (int r = 0; r < lanes; ++r) {
                const int over = at[r] + lanes - size;
                const float* choices[] = {first[r] + at[r], seams[r] + std::max(over, 0)};
                from[r] = choices[over > 0];
                at[r] = over >= 0 ? over : at[r] + lanes;
            }
            to_lanes(from, lanes, out + i);
        }
    }
    for (; i < size; ++i) {
        float column[lanes];
        for (int r = 0; r < lanes; ++r) {
            column[r] = first[r][at[r]];
            at[r] = at[r] + 1 < size ? at[r] + 1 : 0;
        }
        out[i] = load(column);
    }
}

// The reverse, into the row at `offset` of each lane's item.
template <class Value, class Vector>
HWY_NOINLINE void rotate_out(Tree& tree, const Vector* from, Value* items, size_t item_size,
                             size_t offset)
{
    const int cells = tree.shape.cells;
    const size_t size = cells * sizeof(Value) / sizeof(float), stride = size + max_lanes;
    float* staging = at_least(tree.staging, lanes * stride);
    from_lanes(reinterpret_cast<const Real*>(from), size, staging, stride, tree.count);
    for (int r = 0; r < tree.count; ++r) {
        const auto* row = reinterpret_cast<const Value*>(staging + r * stride);
        std::rotate_copy(row, row + cells - tree.first[r], row + cells,
                         items + tree.symbols[r] * item_size + offset);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
