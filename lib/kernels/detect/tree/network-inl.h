// Choosing among eight vectors, lane by lane, with no branch.
#if defined(DISPERSIVE_NETWORK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_NETWORK_INL_H
#undef DISPERSIVE_NETWORK_INL_H
#else
#define DISPERSIVE_NETWORK_INL_H
#endif

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

using Ints = hn::RebindToSigned<Floats>;
using Int = hn::Vec<Ints>;
constexpr Ints ints;

HWY_INLINE Int whole(int value) { return hn::Set(ints, value); }
HWY_INLINE Int as_int(Real value) { return hn::BitCast(ints, value); }
HWY_INLINE Real as_real(Int value) { return hn::BitCast(floats, value); }

constexpr int octet = 8;

HWY_INLINE void order(Int& low, Int& high)
{
    const Int least = hn::Min(low, high);
    high = hn::Max(low, high);
    low = least;
}

// Batcher's odd-even merge sort.
HWY_INLINE void sort_octet(const Int* from, Int (&keys)[octet])
{
    constexpr int pairs[19][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6},
                                  {5, 7}, {1, 2}, {5, 6}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
                                  {2, 4}, {3, 5}, {1, 2}, {3, 4}, {5, 6}};
    DISPERSIVE_UNROLL
    for (int i = 0; i < octet; ++i)
        keys[i] = from[i];
    DISPERSIVE_UNROLL
    for (int i = 0; i < 19; ++i)
        order(keys[pairs[i][0]], keys[pairs[i][1]]);
}

// Leaves in `least`, which is sorted, the least eight of itself and `from`; the others go to
// `rest`.
HWY_INLINE void merge_octet(Int (&least)[octet], const Int* from, Int* rest)
{
    Int other[octet];
    sort_octet(from, other);
    DISPERSIVE_UNROLL
    for (int i = 0; i < octet; ++i) {
        order(least[i], other[octet - 1 - i]);
        rest[i] = other[octet - 1 - i];
    }
    // What is left rises and then falls, so halving sorts it.
    DISPERSIVE_UNROLL
    for (int stage = 0; stage < 3; ++stage) {
        const int gap = 4 >> stage;
        DISPERSIVE_UNROLL
        for (int i = 0; i < octet; ++i)
            if (!(i & gap))
                order(least[i], least[i | gap]);
    }
}

// from[index mod 8]
HWY_INLINE Int pick_of_octet(const Int* from, Int index)
{
    const auto one = hn::TestBit(index, whole(1)), two = hn::TestBit(index, whole(2));
    const Int low = hn::IfThenElse(two, hn::IfThenElse(one, from[3], from[2]),
                                   hn::IfThenElse(one, from[1], from[0]));
    const Int high = hn::IfThenElse(two, hn::IfThenElse(one, from[7], from[6]),
                                    hn::IfThenElse(one, from[5], from[4]));
    return hn::IfThenElse(hn::TestBit(index, whole(4)), high, low);
}

// from[index] for index < count. Reads up to the next multiple of eight.
HWY_INLINE Int pick(const Int* from, int count, Int index)
{
    Int value = pick_of_octet(from, index);
    for (int start = octet; start < count; start += octet)
        value = hn::IfThenElse(index < whole(start), value, pick_of_octet(from + start, index));
    return value;
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
