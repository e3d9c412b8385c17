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

constexpr float llr_steps = 5.5f;    // in an LLR of 1
constexpr int8_t message_limit = 56; // so that the change in a message fits too
constexpr int8_t channel_limit = 50; // low enough for one check to overrule it
constexpr int8_t filler_llr = 127;

// 6 ln(1 + e^(-x / 6)). A little larger than for llr_steps, it makes up for the inputs left out.
alignas(16) constexpr uint8_t log_terms[16] = {4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};

// x86's byte shuffle gives 0 from index 128 on. With this added, that is where the table ends.
constexpr uint8_t index_bias = HWY_ARCH_X86 && HWY_TARGET != HWY_SCALAR ? 128 - 16 : 0;

template <class Sizes>
HWY_INLINE Sizes log_term(Sizes biased)
{
    const hn::DFromV<Sizes> sizes;
    const Sizes index = index_bias ? biased : hn::Min(biased, hn::Set(sizes, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(sizes, log_terms[hn::GetLane(index)]);
#else
    return hn::TableLookupBytesOr0(hn::LoadDup128(sizes, log_terms), index);
#endif
}

// 2 atanh(tanh(a / 2) tanh(b / 2)), for sizes up to 128. The rough form leaves out the term in
// a + b. It errs low, which makes up for inputs that are left out.
template <bool is_rough = false, class Sizes>
HWY_INLINE Sizes box_plus(Sizes a, Sizes b)
{
    const Sizes low = hn::Min(a, b);
    const Sizes biased = hn::Max(a, b) + hn::Set(hn::DFromV<Sizes>(), index_bias);
    if constexpr (is_rough)
        return hn::SaturatedSub(low, log_term(biased - low));
    // Never negative: over 2 low steps, the table falls by at most low.
    return low + log_term(hn::SaturatedAdd(biased, low)) - log_term(biased - low);
}

// Sum-product itself for small checks, of which low rates mostly consist. A larger check keeps a
// few weak inputs. The weakest is told of the rest of these, and a strong input of them all. One
// that is nearly the weakest is told as much less than that one as it is stronger.
template <class Bytes, int degree>
class CheckRule
{
    using Llrs = hn::Vec<Bytes>;
    using Sizes = hn::Vec<hn::RebindToUnsigned<Bytes>>;
    static constexpr Bytes bytes{};
    static constexpr hn::RebindToUnsigned<Bytes> sizes{};
    static constexpr bool is_exact = degree <= 4;
    static constexpr int rounds = degree > 10 ? 4 : 3; // fewer would make its messages too sure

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
        Llrs size = answers_[is_exact ? index : 0];
        if constexpr (!is_exact)
            size = hn::Max(size, answers_[1] - hn::Abs(input));
        return hn::IfNegativeThenElse(hn::Xor(parity_, input), hn::Neg(size), size);
    }

private:
    static HWY_INLINE Sizes size_of(Llrs llr) { return hn::BitCast(sizes, hn::Abs(llr)); }
    static HWY_INLINE Sizes limited(Sizes size)
    {
        return hn::Min(size, hn::Set(sizes, message_limit));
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

    // The weakest of `count` inputs, by a knock-out. Each round, counted back from the final, keeps
    // its weakest loser, and these include the second and third weakest of all.
    template <int first, int count, int round>
    static HWY_INLINE Sizes knock_out(const Llrs (&inputs)[degree], Sizes (&losers)[rounds])
    {
        if constexpr (count == 1) {
            return size_of(inputs[first]);
        } else {
            constexpr int half = (count + 1) / 2;
            constexpr bool opens_round = first == 0 && (round + 1 < rounds || count == 2);
            const Sizes a = knock_out<first, half, round + 1>(inputs, losers);
            const Sizes b = knock_out<first + half, count - half, round + 1>(inputs, losers);
            Sizes& loser = losers[std::min(round, rounds - 1)];
            loser = opens_round ? hn::Max(a, b) : hn::Min(loser, hn::Max(a, b));
            return hn::Min(a, b);
        }
    }

    static HWY_INLINE Sizes combined(const Sizes (&losers)[rounds])
    {
        if constexpr (rounds == 4)
            return box_plus<true>(box_plus<true>(losers[3], losers[2]),
                                  box_plus<true>(losers[1], losers[0]));
        return box_plus<true>(hn::Min(losers[2], losers[1]),
                              hn::Min(hn::Max(losers[2], losers[1]), losers[0]));
    }

    HWY_INLINE void combine_weakest(const Llrs (&inputs)[degree])
    {
        Sizes losers[rounds];
        const Sizes weakest = knock_out<0, degree, 0>(inputs, losers);
        const Sizes rest = limited(combined(losers)), room = hn::Set(sizes, 127 - message_limit);
        answers_[0] = hn::BitCast(bytes, box_plus(weakest, rest));
        answers_[1] = hn::BitCast(bytes, rest + hn::Min(weakest, room));
    }

    Llrs parity_, answers_[is_exact ? degree : 2];
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
