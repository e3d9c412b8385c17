// The rows of an LDPC code, updated in turn on integer LLRs.
// Highway includes this file once per target, hence the toggling guard.
#if defined(DISPERSIVE_LDPC_LAYERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_LDPC_LAYERS_INL_H
#undef DISPERSIVE_LDPC_LAYERS_INL_H
#else
#define DISPERSIVE_LDPC_LAYERS_INL_H
#endif

#include "kernels/code/ldpc/checks-inl.h"
#include "kernels/code/ldpc/decoder.h"
#include "kernels/core/require.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

template <int most_lanes>
class Layers
{
    using Bytes = hn::CappedTag<int8_t, most_lanes>;
    using Llrs = hn::Vec<Bytes>;
    static constexpr Bytes bytes{};
    static constexpr int width = int(hn::MaxLanes(Bytes()));
    using Place = LdpcSchedule::Place;

public:
    // Runs until the checks hold, and says whether they do.
    static bool run(const Segment& segment, int iterations, LdpcBeliefs& beliefs,
                    LdpcDecoder::Workspace& work)
    {
        const size_t count =
            segment.graph->start(segment.rows()) * round_up(segment.lifting, width);
        int8_t* messages = at_least(beliefs.messages, count);
        if (!beliefs.is_started)
            std::fill_n(messages, count, 0);
        work.schedule.plan(segment, width);
        const Layers layers(segment, work);
        layers.write(beliefs.posterior.data());
        bool holds = false;
        for (int i = 0; i < iterations && !holds; ++i) {
            layers.iterate(messages);
            holds = layers.is_codeword();
        }
        layers.read(beliefs.posterior.data());
        return holds;
    }

private:
    Layers(const Segment& segment, LdpcDecoder::Workspace& work)
        : graph_(*segment.graph), schedule_(work.schedule), lifting_(segment.lifting),
          rows_(segment.rows()), columns_(segment.columns()),
          llrs_(at_least(work.columns, schedule_.workspace_size()))
    {
    }

    // posterior (columns, lifting)
    void write(const int8_t* posterior) const
    {
        for (int i = 0; i < columns_; ++i, posterior += lifting_) {
            int8_t* values = llrs_ + schedule_.slot(i);
            std::rotate_copy(posterior, posterior + schedule_.turn(i), posterior + lifting_,
                             values);
            wrap(values, lifting_);
        }
    }

    void read(int8_t* posterior) const
    {
        for (int i = 0; i < columns_; ++i, posterior += lifting_) {
            const int8_t *values = llrs_ + schedule_.slot(i), *end = values + lifting_;
            std::rotate_copy(values, end - schedule_.turn(i), end, posterior);
        }
    }

    int degree_of(int row) const { return graph_.start(row + 1) - graph_.start(row); }

    void iterate(int8_t* messages) const
    {
        const int vectors = (lifting_ + width - 1) / width;
        for (int row = 0; row < rows_; ++row) {
            const int first = graph_.start(row);
            update_row<3, 4, 5, 6, 7, 8, 9, 10, 19>(degree_of(row),
                                                    schedule_.updates() + first * (1 + vectors),
                                                    messages + first * vectors * width);
        }
    }

    // An LLR of 0 decides nothing, or silence would pass as the codeword of zeros.
    bool is_codeword() const
    {
        const Llrs zeros = hn::Zero(bytes);
        const Place* place = schedule_.checks();
        for (int row = 0; row < rows_; ++row)
            for (int k = 0; k < lifting_; k += width) {
                Llrs parity = zeros;
                auto is_open = zeros != zeros;
                for (const Place* end = place + degree_of(row); place != end; ++place) {
                    const Llrs llr = hn::LoadU(bytes, llrs_ + *place);
                    parity = hn::Xor(parity, llr);
                    is_open = hn::Or(is_open, llr == zeros);
                }
                const auto exists = hn::FirstN(bytes, std::min(lifting_ - k, width));
                if (!hn::AllFalse(bytes, hn::And(hn::Or(parity < zeros, is_open), exists)))
                    return false;
            }
        return true;
    }

    static HWY_INLINE void wrap(int8_t* values, ptrdiff_t lifting)
    {
        hn::StoreU(hn::Load(bytes, values), bytes, values + lifting);
    }

    template <int... degrees>
    void update_row(int degree, const Place* places, int8_t* messages) const
    {
        if (!((degree == degrees && (update<degrees>(places, messages), true)) || ...))
            require(false, "a row must have 3 to 10 entries, or 19");
    }

    template <int degree>
    HWY_NOINLINE void update(const Place* const slots, int8_t* messages) const
    {
        int8_t* const llrs = llrs_;
        const ptrdiff_t lifting = lifting_;
        const Place* from = slots + degree;
        for (int8_t* to = llrs; to < llrs + lifting;
             to += width, from += degree, messages += degree * width) {
            Llrs before[degree], inputs[degree];
            DISPERSIVE_UNROLL
            for (int i = 0; i < degree; ++i) {
                before[i] = hn::LoadU(bytes, llrs + from[i]);
                inputs[i] = hn::SaturatedSub(before[i], hn::Load(bytes, messages + i * width));
            }
            const CheckRule<Bytes, degree> check(inputs);
            DISPERSIVE_UNROLL
            for (int i = 0; i < degree; ++i) {
                const Llrs message = check.message(i, inputs[i]);
                const Llrs old = hn::Load(bytes, messages + i * width);
                const Llrs after = hn::SaturatedAdd(before[i], message - old);
                // Only what saturation let in is kept, and later taken out. Taking out more would
                // wear away the channel's own LLR, and cause an error floor.
                hn::Store(old + (after - before[i]), bytes, messages + i * width);
                hn::Store(after, bytes, to + slots[i]);
            }
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < degree; ++i)
            wrap(llrs + slots[i], lifting);
    }

    const LdpcGraph& graph_;
    const LdpcSchedule& schedule_;
    const int lifting_, rows_, columns_;
    int8_t* const llrs_;
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
