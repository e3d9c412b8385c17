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
    static constexpr int max_degree = 19, max_columns = 68;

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
        Layers layers(segment, work, beliefs.posterior.data());
        bool holds = false;
        for (int i = 0; i < iterations && !holds; ++i) {
            layers.iterate(messages);
            holds = layers.is_codeword();
        }
        layers.read(beliefs.posterior.data());
        return holds;
    }

private:
    // values[k] is the LLR of bit (k + turn) mod lifting, up to one vector beyond the end. A row
    // leaves its columns in the order of its own checks, so that only loads are unaligned.
    struct Column {
        int8_t* values;
        int turn;
    };

    // posterior (columns, lifting)
    Layers(const Segment& segment, LdpcDecoder::Workspace& work, const int8_t* posterior)
        : graph_(*segment.graph), lifting_(segment.lifting), rows_(segment.rows()),
          column_count_(segment.columns())
    {
        graph_.lift(lifting_, rows_, work.edges);
        edges_ = work.edges.data();
        const size_t stride = round_up(lifting_, width) + width;
        int8_t* next = at_least(work.columns, (column_count_ + max_degree) * stride);
        for (int i = 0; i < column_count_; ++i, next += stride) {
            columns_[i] = {next, 0};
            std::copy_n(posterior + i * lifting_, lifting_, next);
            wrap(next, lifting_);
        }
        for (int i = 0; i < max_degree; ++i, next += stride)
            spares_[i] = next;
    }

    void read(int8_t* posterior) const
    {
        for (int i = 0; i < column_count_; ++i, posterior += lifting_) {
            const auto [values, turn] = columns_[i];
            std::copy_n(values, lifting_ - turn, posterior + turn);
            std::copy_n(values + lifting_ - turn, turn, posterior);
        }
    }

    void iterate(int8_t* messages)
    {
        for (int row = 0; row < rows_; ++row) {
            const int first = graph_.start(row);
            update_row<3, 4, 5, 6, 7, 8, 9, 10, max_degree>(
                graph_.start(row + 1) - first, edges_ + first,
                messages + first * round_up(lifting_, width));
        }
    }

    // An LLR of 0 decides nothing, or silence would pass as the codeword of zeros.
    bool is_codeword() const
    {
        const Llrs zeros = hn::Zero(bytes);
        for (int row = 0; row < rows_; ++row)
            for (int k = 0; k < lifting_; k += width) {
                Llrs parity = zeros;
                auto is_open = zeros != zeros;
                for (int i = graph_.start(row); i < graph_.start(row + 1); ++i) {
                    const Llrs llr = hn::LoadU(bytes, columns_[edges_[i].column].values +
                                                          wrapped(offset(edges_[i]) + k));
                    parity = hn::Xor(parity, llr);
                    is_open = hn::Or(is_open, llr == zeros);
                }
                const auto exists = hn::FirstN(bytes, std::min(lifting_ - k, width));
                if (!hn::AllFalse(bytes, hn::And(hn::Or(parity < zeros, is_open), exists)))
                    return false;
            }
        return true;
    }

    int wrapped(int place) const { return place < lifting_ ? place : place - lifting_; }
    int offset(LdpcGraph::Edge edge) const
    {
        return wrapped(edge.shift + lifting_ - columns_[edge.column].turn);
    }
    static HWY_INLINE void wrap(int8_t* values, ptrdiff_t lifting)
    {
        hn::StoreU(hn::Load(bytes, values), bytes, values + lifting);
    }

    template <int... degrees>
    void update_row(int degree, const LdpcGraph::Edge* edges, int8_t* messages)
    {
        if (!((degree == degrees && (update<degrees>(edges, messages), true)) || ...))
            require(false, "a row must have 3 to 10 entries, or 19");
    }

    template <int degree>
    HWY_NOINLINE void update(const LdpcGraph::Edge* edges, int8_t* messages)
    {
        const ptrdiff_t lifting = lifting_;
        const int8_t* from[degree];
        int8_t* to[degree];
        ptrdiff_t before_end[degree];
        DISPERSIVE_UNROLL
        for (int i = 0; i < degree; ++i) {
            Column& column = columns_[edges[i].column];
            const int start = offset(edges[i]);
            from[i] = column.values + start;
            before_end[i] = lifting - start;
            to[i] = spares_[i];
            spares_[i] = column.values;
            column = {to[i], edges[i].shift};
        }
        for (ptrdiff_t k = 0; k < lifting; k += width, messages += degree * width) {
            Llrs before[degree], inputs[degree];
            DISPERSIVE_UNROLL
            for (int i = 0; i < degree; ++i) {
                before[i] = hn::LoadU(bytes, from[i] + (k < before_end[i] ? k : k - lifting));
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
                hn::Store(after, bytes, to[i] + k);
            }
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < degree; ++i)
            wrap(to[i], lifting);
    }

    const LdpcGraph& graph_;
    const int lifting_, rows_, column_count_;
    const LdpcGraph::Edge* edges_;
    Column columns_[max_columns];
    int8_t* spares_[max_degree];
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
