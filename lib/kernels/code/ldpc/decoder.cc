#include "kernels/code/ldpc/decoder.h"

#include "kernels/core/targets.h"

#include <gnuradio/dispersive/grid.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/code/ldpc/decoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/code/ldpc/layers-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// As many integers as a vector has floats. Their arrays are padded for it.
constexpr hn::Rebind<int8_t, Floats> few_bytes;

HWY_INLINE Real load_steps(const int8_t* from)
{
    const hn::RebindToSigned<Floats> integers;
    return hn::ConvertTo(floats, hn::PromoteTo(integers, hn::LoadU(few_bytes, from)));
}

HWY_INLINE void store_steps(Real steps, int8_t* to)
{
    // The sum rounds to a whole number, and has it in its lowest bits.
    const auto bits = hn::BitCast(hn::RebindToUnsigned<Floats>(), steps + splat(0x1.8p23f));
    const hn::RebindToUnsigned<decltype(few_bytes)> lowest;
    hn::StoreU(hn::BitCast(few_bytes, hn::TruncateTo(lowest, bits)), few_bytes, to);
}

HWY_INLINE Real within(Real value, float limit)
{
    return hn::Min(hn::Max(value, splat(-limit)), splat(limit));
}

HWY_INLINE Real in_steps(Real llr)
{
    return within(hn::IfThenZeroElse(hn::IsNaN(llr), llr) * splat(llr_steps), channel_limit);
}

// Undoes rate matching: a bit that was not sent has 0, and repeats add up.
static void gather_channel(const Segment& segment, const float* llr, int8_t* channel)
{
    std::fill_n(channel, ldpc_unsent_columns * segment.lifting, 0);
    llr += segment.first_bit;
    const int lap = segment.lap();
    int first = 0;
    for (const auto [place, count] : segment.runs()) {
        int i = 0;
        const int unrepeated = segment.bits <= lap ? std::min(count, segment.bits - first) : 0;
        for (int8_t* const to = channel + place; i + lanes <= unrepeated; i += lanes)
            store_steps(in_steps(load(llr + first + i)), to + i);
        for (; i < count; i += lanes) {
            Real sum = zero();
            for (int sent = first + i; sent < segment.bits; sent += lap)
                sum += in_steps(load(llr + sent, std::min(count - i, segment.bits - sent)));
            store_steps(within(sum, channel_limit), channel + place + i);
        }
        first += count;
    }
    std::fill(channel + segment.fillers_start(), channel + segment.parity_start(), filler_llr);
}

void iterate_ldpc(const Segment& segment, const float* llr, int iterations, LdpcBeliefs& beliefs,
                  LdpcDecoder::Workspace& work)
{
    const int size = segment.size();
    int8_t* __restrict posterior = at_least(beliefs.posterior, size + sizeof(Real));
    int8_t* __restrict channel = at_least(beliefs.channel, size + sizeof(Real));
    if (beliefs.is_started) {
        int8_t* __restrict fresh = at_least(work.channel, size + sizeof(Real));
        gather_channel(segment, llr, fresh);
        for (int i = 0; i < size; ++i) {
            const int16_t checks = posterior[i] - channel[i];
            posterior[i] = int8_t(std::clamp<int16_t>(checks + fresh[i], -128, 127));
            channel[i] = int8_t(posterior[i] - checks);
        }
    } else {
        gather_channel(segment, llr, channel);
    }
    beliefs.is_codeword = segment.lifting <= 32
                              ? Layers<32>::run(segment, iterations, beliefs, work)
                              : Layers<64>::run(segment, iterations, beliefs, work);
    beliefs.is_started = true;
}

void pack_signs(const int8_t* llr, int count, uint8_t* bytes)
{
    int i = 0;
#if HWY_TARGET != HWY_SCALAR
    const hn::Repartition<int8_t, Floats> many;
    const auto first_highest =
        hn::And(hn::Xor(hn::Iota(many, 0), hn::Set(many, 7)), hn::Set(many, 15));
    for (; i + lanes / 2 <= count; i += lanes / 2) {
        const auto reversed = hn::TableLookupBytes(hn::LoadU(many, llr + 8 * i), first_highest);
        hn::StoreMaskBits(many, reversed < hn::Zero(many), bytes + i);
    }
#endif
    for (; i < count; ++i) {
        uint64_t eight;
        std::memcpy(&eight, llr + 8 * i, 8);
        // The product gathers the signs in its top byte, the first (little-endian) one highest.
        bytes[i] = uint8_t((eight >> 7 & 0x0101010101010101) * 0x8040201008040201 >> 56);
    }
}

void ldpc_extrinsic(const Segment& segment, const LdpcBeliefs& beliefs, const float* llr,
                    float* extrinsic)
{
    struct Run {
        const LdpcBeliefs& beliefs;
        const float* llr;
        float* extrinsic;
        void operator()(size_t sent, int place, int count) const
        {
            for (int i = 0; i < count; i += lanes) {
                const Real posterior = load_steps(beliefs.posterior.data() + place + i);
                const Real own = hn::Round(in_steps(load(llr + sent + i, count - i)));
                // Stopping early must not leave a codeword less sure than going on would.
                store(beliefs.is_codeword
                          ? hn::CopySign(splat(llr_limit), posterior)
                          : within((posterior - own) * splat(1.0f / llr_steps), llr_limit),
                      extrinsic + sent + i, count - i);
            }
        }
    };
    segment.each_run(Run{beliefs, llr, extrinsic});
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(iterate_ldpc);
HWY_EXPORT(pack_signs);
HWY_EXPORT(ldpc_extrinsic);

void LdpcDecoder::iterate(const Segment& segment, const float* llr, int iterations,
                          LdpcBeliefs& beliefs)
{
    HWY_DYNAMIC_DISPATCH(iterate_ldpc)(segment, llr, iterations, beliefs, work_);
}

void LdpcDecoder::decide(const Segment& segment, const LdpcBeliefs& beliefs, uint8_t* bytes)
{
    const auto pack = HWY_DYNAMIC_DISPATCH(pack_signs);
    pack(beliefs.posterior.data(), segment.bytes, bytes + segment.first_byte);
}

void LdpcDecoder::extrinsic(const Segment& segment, const LdpcBeliefs& beliefs, const float* llr,
                            float* extrinsic)
{
    HWY_DYNAMIC_DISPATCH(ldpc_extrinsic)(segment, beliefs, llr, extrinsic);
}

} // namespace gr::dispersive
#endif
