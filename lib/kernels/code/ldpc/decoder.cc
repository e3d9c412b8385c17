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
constexpr hn::Rebind<int16_t, Floats> few_shorts;

HWY_INLINE Real load_steps(const int16_t* from)
{
    const hn::RebindToSigned<Floats> integers;
    return hn::ConvertTo(floats, hn::PromoteTo(integers, hn::LoadU(few_shorts, from)));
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
static void gather_channel(const Segment& segment, const float* llr, int16_t* channel)
{
    std::fill_n(channel, segment.size() + lanes, 0);
    struct Run {
        const float* llr;
        int16_t* channel;
        void operator()(size_t sent, int place, int count) const
        {
            for (int i = 0; i < count; i += lanes) {
                int16_t* to = channel + place + i;
                const Real sum = load_steps(to) + in_steps(load(llr + sent + i, count - i));
                hn::StoreU(hn::DemoteTo(few_shorts, hn::NearestInt(within(sum, channel_limit))),
                           few_shorts, to);
            }
        }
    };
    segment.each_run(Run{llr, channel});
    std::fill(channel + segment.fillers_start(), channel + segment.parity_start(), filler_llr);
}

void iterate_ldpc(const Segment& segment, const float* llr, int iterations, LdpcBeliefs& beliefs,
                  LdpcDecoder::Workspace& work)
{
    const int size = segment.size();
    int16_t* channel = at_least(work.channel, size + max_lanes);
    int16_t* posterior = at_least(beliefs.posterior, size + max_lanes);
    int16_t* old_channel = at_least(beliefs.channel, size);
    int16_t* messages = at_least(beliefs.messages, Layers::message_count(segment));
    gather_channel(segment, llr, channel);
    if (beliefs.is_started) {
        for (int i = 0; i < size; ++i)
            posterior[i] += channel[i] - old_channel[i];
    } else {
        std::copy_n(channel, size, posterior);
        std::fill_n(messages, Layers::message_count(segment), 0);
    }
    std::copy_n(channel, size, old_channel);

    Layers layers(segment, work, posterior);
    beliefs.is_started = true;
    beliefs.is_codeword = false;
    for (int i = 0; i < iterations && !beliefs.is_codeword; ++i) {
        layers.iterate(messages);
        beliefs.is_codeword = layers.is_codeword();
    }
    layers.read(posterior);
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
#include "kernels/code/bits.h"

namespace gr::dispersive
{

HWY_EXPORT(iterate_ldpc);
HWY_EXPORT(ldpc_extrinsic);

void LdpcDecoder::iterate(const Segment& segment, const float* llr, int iterations,
                          LdpcBeliefs& beliefs)
{
    HWY_DYNAMIC_DISPATCH(iterate_ldpc)(segment, llr, iterations, beliefs, work_);
}

void LdpcDecoder::decide(const Segment& segment, const LdpcBeliefs& beliefs, uint8_t* bytes)
{
    decide_bytes(beliefs.posterior.data(), segment.bytes, bytes + segment.first_byte);
}

void LdpcDecoder::extrinsic(const Segment& segment, const LdpcBeliefs& beliefs, const float* llr,
                            float* extrinsic)
{
    HWY_DYNAMIC_DISPATCH(ldpc_extrinsic)(segment, beliefs, llr, extrinsic);
}

} // namespace gr::dispersive
#endif
