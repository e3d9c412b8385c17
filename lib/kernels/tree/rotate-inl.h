// Moves rows between a job and the lanes, each lane's row turned by its own circular shift.
#if defined(DISPERSIVE_ROTATE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_ROTATE_INL_H
#undef DISPERSIVE_ROTATE_INL_H
#else
#define DISPERSIVE_ROTATE_INL_H
#endif

#include "kernels/core/simd-inl.h"
#include "kernels/tree/tree.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// to[j] lane r = rows[r][offset + (first[r] - lag + j) mod N]. Spare lanes repeat the last symbol.
template <class Value, class Vector>
HWY_NOINLINE void rotate_in(Tree& tree, const Value* const* rows, size_t offset, int lag,
                            Vector* to)
{
    const int cells = tree.shape.cells;
    const size_t size = cells * sizeof(Value) / sizeof(float), stride = size + max_lanes;
    float* staging = at_least(tree.staging, lanes * stride);
    for (int r = 0; r < tree.count; ++r) {
        const int start = tree.first[r] - lag + (tree.first[r] < lag ? cells : 0);
        const Value* row = rows[r] + offset;
        std::rotate_copy(row, row + start, row + cells,
                         reinterpret_cast<Value*>(staging + r * stride));
    }
    to_lanes(staging, stride, tree.count, size, reinterpret_cast<Real*>(to));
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
