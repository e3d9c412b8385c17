#include "kernels/code/viterbi.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/code/viterbi.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/soft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// A branch then adds at most 960, and no two states are over 12 branches apart. So 16 bits hold
// the start's handicap, and what grows between two returns of state 0 to zero.
constexpr float steps_per_llr = 8;
constexpr int16_t unreachable = -12000;
constexpr size_t steps_between_returns = 16;

// For each step, what a branch with each of the four labels adds, in 16 bits each.
void branch_gains(const float* llr, size_t steps, uint64_t* gains)
{
    const hn::RebindToSigned<Floats> words;
    const auto rounded = [](Real value) DISPERSIVE_BODY {
        return hn::NearestInt(limited(value) * splat(steps_per_llr));
    };
    const auto low = hn::Set(words, 0xFFFF);
    for (size_t t = 0; t < steps; t += lanes) {
        const Complex pair = load(reinterpret_cast<const cfloat*>(llr) + t, steps - t);
        const auto first = rounded(pair.re), second = rounded(pair.im);
        hn::StoreInterleaved2(
            hn::Or(hn::And(first + second, low), hn::ShiftLeft<16>(second - first)),
            hn::Or(hn::And(first - second, low), hn::ShiftLeft<16>(hn::Neg(first + second))), words,
            reinterpret_cast<int32_t*>(gains + t));
    }
}

// States 2 j and 2 j + 1 lead to j and j + 32. Bit s of choices[t] says that s came from the odd.
#if HWY_TARGET == HWY_SCALAR
void choose_paths(const Viterbi::Picks& picks, const uint64_t* gains, size_t steps,
                  uint64_t* choices)
{
    std::array<int, Viterbi::states> metric, next;
    metric.fill(unreachable);
    metric[0] = 0;
    for (size_t t = 0; t < steps; ++t, metric = next) {
        choices[t] = 0;
        for (int s = 0; s < Viterbi::states; ++s) {
            const int j = s % 32, gain = int16_t(gains[t] >> 8 * picks[2 * j]);
            const int even = metric[2 * j] + (s < 32 ? gain : -gain),
                      odd = metric[2 * j + 1] - (s < 32 ? gain : -gain);
            next[s] = std::max(even, odd) - metric[0];
            choices[t] |= uint64_t(odd > even) << s;
        }
    }
}
#else
void choose_paths(const Viterbi::Picks& picks, const uint64_t* gains, size_t steps,
                  uint64_t* choices)
{
    const hn::CappedTag<int16_t, 32> shorts;
    const hn::Repartition<uint64_t, decltype(shorts)> words;
    const hn::Repartition<uint8_t, decltype(shorts)> bytes;
    using Metrics = hn::Vec<decltype(shorts)>;
    constexpr int width = int(hn::MaxLanes(decltype(shorts)())), half = 32 / width;

    Metrics metric[2 * half], pick[half];
    for (int i = 0; i < half; ++i)
        pick[i] = hn::BitCast(shorts, hn::LoadU(bytes, &picks[2 * i * width]));
    for (Metrics& part : metric)
        part = hn::Set(shorts, unreachable);
    metric[0] = hn::IfThenZeroElse(hn::FirstN(shorts, 1), metric[0]);
    for (size_t t = 0; t < steps; ++t) {
        const Metrics by_label = hn::BitCast(shorts, hn::Set(words, gains[t]));
        uint8_t* chosen = reinterpret_cast<uint8_t*>(choices + t);
        Metrics next[2 * half];
        DISPERSIVE_UNROLL
        for (int i = 0; i < half; ++i) {
            const Metrics gain = hn::TableLookupBytes(by_label, pick[i]);
            const Metrics even = hn::ConcatEven(shorts, metric[2 * i + 1], metric[2 * i]),
                          odd = hn::ConcatOdd(shorts, metric[2 * i + 1], metric[2 * i]);
            next[i] = hn::Max(even + gain, odd - gain);
            next[half + i] = hn::Max(even - gain, odd + gain);
            hn::StoreMaskBits(shorts, odd - gain > even + gain, chosen + i * width / 8);
            hn::StoreMaskBits(shorts, odd + gain > even - gain, chosen + (half + i) * width / 8);
        }
        // By state 0 as it was a step ago, so that the next step need not wait for the broadcast.
        if (t % steps_between_returns == steps_between_returns - 1) {
            const Metrics origin = hn::Set(shorts, hn::GetLane(metric[0]));
            DISPERSIVE_UNROLL
            for (int i = 0; i < 2 * half; ++i)
                next[i] = next[i] - origin;
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < 2 * half; ++i)
            metric[i] = next[i];
    }
}
#endif

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(branch_gains);
HWY_EXPORT(choose_paths);

Viterbi::Viterbi(const ShiftRegister& code)
{
    require(code.states() == states && code.outputs() == 2 && code.label(1) == 3 &&
                code.label(states) == 3,
            "the Viterbi decoder needs two odd generators of 101 to 177 in octal");
    for (int i = 0; i < states; ++i)
        picks_[i] = uint8_t(2 * code.label(i & ~1) + i % 2);
}

void Viterbi::decode(const float* coded, size_t steps, size_t count, uint8_t* bytes)
{
    uint64_t* gains = at_least(gains_, steps + max_lanes);
    // Highway wants 8 bytes of room wherever it stores a mask.
    uint64_t* choices = at_least(choices_, steps + 1);
    HWY_DYNAMIC_DISPATCH(branch_gains)(coded, steps, gains);
    HWY_DYNAMIC_DISPATCH(choose_paths)(picks_, gains, steps, choices);

    uint64_t path = 0; // the state, below the bits that came after it
    const auto step_back = [&](size_t t) {
        const unsigned bit = path >> 5 & 1;
        path = 2 * path + (choices[t] >> path % states & 1);
        return bit;
    };
    for (size_t t = steps; t > 8 * count;)
        step_back(--t);
    for (size_t i = count; i-- > 0;) {
        unsigned byte = 0;
#pragma GCC unroll 8
        for (int bit = 0; bit < 8; ++bit)
            byte |= step_back(8 * i + 7 - bit) << bit;
        bytes[i] = uint8_t(byte);
    }
}

} // namespace gr::dispersive
#endif
