// What a parity check tells each of its bits, in 8-bit LLRs. A lane takes one check.
// Highway includes this file once per target, hence the toggling guard.
#if defined(DISPERSIVE_LDPC_CHECKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_LDPC_CHECKS_INL_H
#undef DISPERSIVE_LDPC_CHECKS_INL_H
#else
#define DISPERSIVE_LDPC_CHECKS_INL_H
#endif

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr int llr_steps = 6;         // in an LLR of 1
constexpr int8_t message_limit = 63; // so that the change in a message fits too
constexpr int8_t channel_limit = 56; // low enough for one check to overrule it
constexpr int8_t filler_llr = 127;

// ln(1 + e^-x), with both in steps.
alignas(16) constexpr uint8_t log_terms[16] = {4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};

template <class Sizes>
HWY_INLINE Sizes log_term(Sizes x)
{
    const hn::DFromV<Sizes> sizes;
    const Sizes index = hn::Min(x, hn::Set(sizes, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(sizes, log_terms[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(sizes, log_terms), index);
#endif
}

// 2 atanh(tanh(low / 2) tanh(high / 2)), for 0 <= low <= high.
template <class Sizes>
HWY_INLINE Sizes ordered_box_plus(Sizes low, Sizes high)
{
    return hn::SaturatedSub(low + log_term(hn::SaturatedAdd(high, low)), log_term(high - low));
}

template <class Sizes>
HWY_INLINE Sizes box_plus(Sizes a, Sizes b)
{
    return ordered_box_plus(hn::Min(a, b), hn::Max(a, b));
}

// Sum-product itself for small checks, of which low rates mostly consist. A larger check keeps its
// weakest few inputs. The weakest is told of the rest of these, and every other input of them all.
template <class Bytes, int degree>
class CheckRule
{
    using Llrs = hn::Vec<Bytes>;
    using Sizes = hn::Vec<hn::RebindToUnsigned<Bytes>>;
    static constexpr Bytes bytes{};
    static constexpr hn::RebindToUnsigned<Bytes> sizes{};
    static constexpr bool is_exact = degree <= 5;
    static constexpr int kept = degree > 10 ? 5 : 3; // fewer would make its messages too sure

public:
    HWY_INLINE explicit CheckRule(const Llrs (&inputs)[degree]) : parity_(inputs[0])
    {
        DISPERSIVE_UNROLL
        for (int i = 1; i < degree; ++i)
            parity_ = hn::Xor(parity_, inputs[i]);
        if constexpr (is_exact)
            combine_all(inputs);
        else
            combine_weakest(inputs);
    }

    HWY_INLINE Llrs message(int index, Llrs input) const
    {
        if constexpr (is_exact) {
            return times_sign(answers_[index], hn::Xor(parity_, input));
        } else {
            const auto is_weakest = hn::RebindMask(bytes, size_of(input) == weakest_);
            return times_sign(hn::IfThenElse(is_weakest, answers_[0], answers_[1]), input);
        }
    }

private:
    static HWY_INLINE Sizes size_of(Llrs llr) { return hn::BitCast(sizes, hn::Abs(llr)); }
    static HWY_INLINE Sizes limited(Sizes size)
    {
        return hn::Min(size, hn::Set(sizes, message_limit));
    }
    static HWY_INLINE Llrs times_sign(Llrs value, Llrs of)
    {
        return hn::IfThenElse(of < hn::Zero(bytes), hn::Neg(value), value);
    }

    HWY_INLINE void combine_all(const Llrs (&inputs)[degree])
    {
        Sizes up_to[degree - 1] = {size_of(inputs[0])}, later = size_of(inputs[degree - 1]);
        DISPERSIVE_UNROLL
        for (int i = 1; i < degree - 1; ++i)
            up_to[i] = box_plus(up_to[i - 1], size_of(inputs[i]));
        answers_[degree - 1] = hn::BitCast(bytes, limited(up_to[degree - 2]));
        DISPERSIVE_UNROLL
        for (int i = degree - 2; i > 0; --i) {
            answers_[i] = hn::BitCast(bytes, limited(box_plus(up_to[i - 1], later)));
            later = box_plus(later, size_of(inputs[i]));
        }
        answers_[0] = hn::BitCast(bytes, limited(later));
    }

    static HWY_INLINE void order(Sizes& low, Sizes& high)
    {
        const Sizes larger = hn::Max(low, high);
        low = hn::Min(low, high);
        high = larger;
    }

    // Batcher's odd-even merge, which takes fewer comparisons for two sizes than for each alone.
    // The compiler drops those that do not lead to a kept rank.
    static HWY_INLINE void rank_pair(Sizes low, Sizes high, Sizes (&ranked)[kept])
    {
        order(low, high);
        DISPERSIVE_UNROLL
        for (int rank = 0; rank < kept; ++rank)
            order(ranked[rank], rank % 2 ? high : low);
        DISPERSIVE_UNROLL
        for (int rank = 1; rank + 1 < kept; rank += 2)
            order(ranked[rank], ranked[rank + 1]);
    }

    HWY_INLINE void combine_weakest(const Llrs (&inputs)[degree])
    {
        constexpr int singles = kept + (degree - kept) % 2;
        Sizes ranked[kept];
        DISPERSIVE_UNROLL
        for (int i = 0; i < singles; ++i) {
            Sizes size = size_of(inputs[i]);
            const int filled = std::min(i, kept);
            DISPERSIVE_UNROLL
            for (int rank = 0; rank < filled; ++rank)
                order(ranked[rank], size);
            if (i < kept)
                ranked[i] = size;
        }
        DISPERSIVE_UNROLL
        for (int i = singles; i < degree; i += 2)
            rank_pair(size_of(inputs[i]), size_of(inputs[i + 1]), ranked);
        weakest_ = ranked[0];
        Sizes rest = ordered_box_plus(ranked[kept - 2], ranked[kept - 1]);
        DISPERSIVE_UNROLL
        for (int rank = kept - 3; rank > 0; --rank)
            rest = box_plus(ranked[rank], rest);
        rest = limited(rest);
        answers_[0] = times_sign(hn::BitCast(bytes, rest), parity_);
        answers_[1] = times_sign(hn::BitCast(bytes, box_plus(weakest_, rest)), parity_);
    }

    Llrs parity_, answers_[is_exact ? degree : 2];
    Sizes weakest_;
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
