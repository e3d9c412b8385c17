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
constexpr size_t steps_between_returns = 8;

// Each value fills both halves of its word, since a 32-bit broadcast is a plain load.
void round_llrs(const float* llr, size_t count, int32_t* rounded)
{
    const hn::RebindToSigned<Floats> words;
    for (size_t i = 0; i < count; i += lanes) {
        const auto whole = hn::NearestInt(limited(load(llr + i, count - i)) * splat(steps_per_llr));
        const auto low = hn::And(whole, hn::Set(words, 0xFFFF));
        hn::StoreU(hn::Or(low, hn::ShiftLeft<16>(low)), words, rounded + i);
    }
}

// States 2 j and 2 j + 1 lead to j and j + 32. Bit s of choices[t] says that s came from the odd.
#if HWY_TARGET == HWY_SCALAR
void choose_paths(const Viterbi::Signs& signs, const int32_t* llr, size_t steps, uint64_t* choices)
{
    std::array<int, Viterbi::states> metric, next;
    metric.fill(unreachable);
    metric[0] = 0;
    for (size_t t = 0; t < steps; ++t, metric = next) {
        choices[t] = 0;
        for (int s = 0; s < Viterbi::states; ++s) {
            const int j = s % 32, gain = signs[0][j] * int16_t(llr[2 * t]) +
                                         signs[1][j] * int16_t(llr[2 * t + 1]);
            const int even = metric[2 * j] + (s < 32 ? gain : -gain),
                      odd = metric[2 * j + 1] - (s < 32 ? gain : -gain);
            next[s] = std::max(even, odd) - metric[0];
            choices[t] |= uint64_t(odd > even) << s;
        }
    }
}
#else
void choose_paths(const Viterbi::Signs& signs, const int32_t* llr, size_t steps, uint64_t* choices)
{
    const hn::CappedTag<int16_t, 32> shorts;
    const hn::Repartition<int32_t, decltype(shorts)> words;
    using Metrics = hn::Vec<decltype(shorts)>;
    constexpr int width = int(hn::MaxLanes(decltype(shorts)())), half = 32 / width;

    Metrics metric[2 * half];
    for (Metrics& part : metric)
        part = hn::Set(shorts, unreachable);
    metric[0] = hn::IfThenZeroElse(hn::FirstN(shorts, 1), metric[0]);
    for (size_t t = 0; t < steps; ++t) {
        const Metrics first = hn::BitCast(shorts, hn::Set(words, llr[2 * t])),
                      second = hn::BitCast(shorts, hn::Set(words, llr[2 * t + 1]));
        uint8_t* chosen = reinterpret_cast<uint8_t*>(choices + t);
        Metrics next[2 * half];
        DISPERSIVE_UNROLL
        for (int i = 0; i < half; ++i) {
            const Metrics gain = hn::LoadU(shorts, &signs[0][i * width]) * first +
                                 hn::LoadU(shorts, &signs[1][i * width]) * second;
            const Metrics even = hn::ConcatEven(shorts, metric[2 * i + 1], metric[2 * i]),
                          odd = hn::ConcatOdd(shorts, metric[2 * i + 1], metric[2 * i]);
            next[i] = hn::Max(even + gain, odd - gain);
            next[half + i] = hn::Max(even - gain, odd + gain);
            hn::StoreMaskBits(shorts, odd - gain > even + gain, chosen + i * width / 8);
            hn::StoreMaskBits(shorts, odd + gain > even - gain, chosen + (half + i) * width / 8);
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < 2 * half; ++i)
            metric[i] = next[i];
        if (t % steps_between_returns == steps_between_returns - 1) {
            const Metrics origin = hn::Set(shorts, hn::GetLane(metric[0]));
            DISPERSIVE_UNROLL
            for (int i = 0; i < 2 * half; ++i)
                metric[i] = metric[i] - origin;
        }
    }
}
#endif

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(round_llrs);
HWY_EXPORT(choose_paths);

Viterbi::Viterbi(const ShiftRegister& code)
{
    require(code.states() == states && code.outputs() == 2 && code.label(1) == 3 &&
                code.label(states) == 3,
            "the Viterbi decoder needs two odd generators of 101 to 177 in octal");
    for (int output = 0; output < 2; ++output)
        for (int j = 0; j < states / 2; ++j)
            signs_[output][j] = code.label(2 * j) >> output & 1 ? -1 : 1;
}

void Viterbi::decode(const float* coded, size_t steps, size_t count, uint8_t* bytes)
{
    int32_t* rounded = at_least(rounded_, 2 * steps + max_lanes);
    // Highway wants 8 bytes of room wherever it stores a mask.
    uint64_t* choices = at_least(choices_, steps + 1);
    HWY_DYNAMIC_DISPATCH(round_llrs)(coded, 2 * steps, rounded);
    HWY_DYNAMIC_DISPATCH(choose_paths)(signs_, rounded, steps, choices);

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
