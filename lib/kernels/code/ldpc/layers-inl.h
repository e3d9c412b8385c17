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
    struct Row {
        const Place* places;
        const int8_t* last_channel;
        int8_t* messages;
    };

public:
    // Runs until the checks hold, and says whether they do.
    static bool run(const Segment& segment, int iterations, LdpcBeliefs& beliefs,
                    LdpcDecoder::Workspace& work)
    {
        const size_t per_edge = round_up(segment.lifting, width);
        int8_t* messages =
            at_least(beliefs.messages, segment.graph->start(segment.rows()) * per_edge);
        work.schedule.plan(segment, width);
        const Layers layers(segment, work);
        layers.write((beliefs.is_started ? beliefs.posterior : beliefs.channel).data());
        bool holds = false;
        for (int i = 0; i < iterations && !holds; ++i) {
            if (beliefs.is_started || i > 0)
                layers.iterate<true>(beliefs.channel.data(), messages);
            else
                layers.iterate<false>(beliefs.channel.data(), messages);
            holds = layers.is_codeword();
        }
        layers.read(beliefs.posterior.data(), !beliefs.is_only_pass);
        return holds;
    }

private:
    Layers(const Segment& segment, LdpcDecoder::Workspace& work)
        : graph_(*segment.graph), schedule_(work.schedule), lifting_(segment.lifting),
          rows_(segment.rows()), columns_(segment.columns()),
          llrs_(at_least(work.columns, schedule_.workspace_size()))
    {
    }

    // Runs over by less than a vector, which costs less than memcpy's care.
    static HWY_INLINE void copy(const int8_t* from, int count, int8_t* to)
    {
        for (int k = 0; k < count; k += width)
            hn::StoreU(hn::LoadU(bytes, from + k), bytes, to + k);
    }

    void rotate(const int8_t* from, int first, int8_t* to) const
    {
        copy(from + first, lifting_ - first, to);
        copy(from, first, to + lifting_ - first);
    }

    // posterior (columns, lifting), and a vector to spare
    void write(const int8_t* posterior) const
    {
        // A later row writes its last column without reading it.
        for (int i = 0; i < columns_ - rows_ + ldpc_core_rows; ++i, posterior += lifting_) {
            int8_t* values = llrs_ + schedule_.slot(i);
            rotate(posterior, schedule_.turn(i), values);
            wrap(values, lifting_);
        }
    }

    void read(int8_t* posterior, bool with_parity) const
    {
        for (int i = 0; i < columns_ - (with_parity ? 0 : rows_); ++i, posterior += lifting_)
            rotate(llrs_ + schedule_.slot(i), lifting_ - schedule_.turn(i), posterior);
    }

    int degree_of(int row) const { return graph_.start(row + 1) - graph_.start(row); }

    // The first iteration has no messages to take out, and good packets need few more.
    template <bool has_messages>
    void iterate(const int8_t* channel, int8_t* messages) const
    {
        const int vectors = (lifting_ + width - 1) / width;
        for (int index = 0; index < rows_; ++index) {
            const int first = graph_.start(index);
            const Row row{schedule_.updates() + first * (1 + vectors),
                          channel + (columns_ - rows_ + index) * lifting_,
                          messages + first * vectors * width};
            if (index < ldpc_core_rows)
                update_row<has_messages, true, 8, 10, 19>(degree_of(index), row);
            else
                update_row<has_messages, false, 3, 4, 5, 6, 7, 8, 9, 10>(degree_of(index), row);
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

    template <bool has_messages, bool is_core, int... degrees>
    void update_row(int degree, const Row& row) const
    {
        if (!((degree == degrees && (update<has_messages, is_core, degrees>(row), true)) || ...))
            require(false, "a row must have as many entries as one of 5G NR's");
    }

    template <bool has_messages, bool is_core, int degree>
    HWY_NOINLINE void update(const Row& given) const
    {
        // The last bit of a later row is in no other check, so its input is always the channel's.
        constexpr int shared = is_core ? degree : degree - 1;
        const Row row = given;
        const ptrdiff_t lifting = lifting_;
        int8_t *const llrs = llrs_, *to[degree];
        const Place *from = row.places + degree, *answered = from;
        Llrs inputs[degree], befores[degree];
        const auto message_at = [&](ptrdiff_t k, int i) DISPERSIVE_BODY {
            return row.messages + k * shared + i * width;
        };
        const auto ask = [&](ptrdiff_t k, int i) DISPERSIVE_BODY {
            if (i == shared)
                return void(inputs[i] = hn::LoadU(bytes, row.last_channel + k));
            inputs[i] = befores[i] = hn::LoadU(bytes, llrs + from[i]);
            if constexpr (has_messages)
                inputs[i] = hn::SaturatedSub(inputs[i], hn::Load(bytes, message_at(k, i)));
        };
        const auto answer = [&](const auto& check, ptrdiff_t k, int i) DISPERSIVE_BODY {
#if HWY_TARGET == HWY_AVX3
            // Otherwise GCC keeps each input's size too, and spills them.
            if constexpr (degree > 10)
                asm volatile("" : "+v"(inputs[i].raw));
#endif
            const Llrs message = check.message(i, inputs[i]);
            if (i == shared)
                return hn::Store(hn::SaturatedAdd(inputs[i], message), bytes, to[i] + k);
            Llrs before = inputs[i], old = hn::Zero(bytes);
            if constexpr (has_messages) {
                constexpr bool has_registers = degree <= 8;
                before = has_registers ? befores[i] : hn::LoadU(bytes, llrs + answered[i]);
                old = hn::Load(bytes, message_at(k, i));
            }
            // Not input + message: the input may have saturated. And only what saturation lets in
            // is kept, and later taken out. Any loss would wear away the channel's own LLR.
            const Llrs after = hn::SaturatedAdd(before, message - old);
            hn::Store(old + (after - before), bytes, message_at(k, i));
            hn::Store(after, bytes, to[i] + k);
        };

        DISPERSIVE_UNROLL
        for (int i = 0; i < degree; ++i) {
            to[i] = llrs + row.places[i];
            ask(0, i);
        }
        // Early, or the next row's loads would wait for it. But a partial vector writes there too.
        const ptrdiff_t wraps_at = lifting % width ? lifting - lifting % width : 0;
        for (ptrdiff_t k = 0; k < lifting; k += width) {
            answered = from;
            const CheckRule<Bytes, degree> check(inputs);
            if (k + width >= lifting) {
                DISPERSIVE_UNROLL
                for (int i = 0; i < degree; ++i)
                    answer(check, k, i);
            } else {
                // The next vector's loads go between this one's stores, so that the two overlap.
                from += degree;
                DISPERSIVE_UNROLL
                for (int i = 0; i < degree; ++i) {
                    answer(check, k, i);
                    ask(k + width, i);
                }
            }
            if (k == wraps_at) {
                DISPERSIVE_UNROLL
                for (int i = 0; i < shared; ++i)
                    wrap(to[i], lifting);
            }
        }
    }

    const LdpcGraph& graph_;
    const LdpcSchedule& schedule_;
    const int lifting_, rows_, columns_;
    int8_t* const llrs_;
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
