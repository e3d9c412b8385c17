// The rows of an LDPC code, updated in turn on integer LLRs.
// Highway includes this file once per target, hence the toggling guard.
#if defined(DISPERSIVE_LDPC_LAYERS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_LDPC_LAYERS_INL_H
#undef DISPERSIVE_LDPC_LAYERS_INL_H
#else
#define DISPERSIVE_LDPC_LAYERS_INL_H
#endif

#include "kernels/code/ldpc/decoder.h"
#include "kernels/core/require.h"
#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// An LLR of 1 is 32 steps. A column has at most 30 messages, so its sum never saturates: taking a
// message out again is exact, which is what keeps a layered decoder from an error floor.
constexpr int llr_steps = 32;
constexpr int16_t message_limit = 1023;
constexpr int16_t channel_limit = 896; // low enough for one check to overrule it
constexpr int16_t filler_llr = 12000;  // in columns of at most 16 messages

using Shorts = hn::CappedTag<int16_t, 2 * max_lanes>;
using Llrs = hn::Vec<Shorts>;
constexpr Shorts shorts;
constexpr int checks_at_once = int(hn::MaxLanes(Shorts()));

// max(a - b, 0), where both are taken as unsigned.
HWY_INLINE Llrs excess(Llrs a, Llrs b)
{
    const hn::RebindToUnsigned<Shorts> words;
    return hn::BitCast(shorts, hn::SaturatedSub(hn::BitCast(words, a), hn::BitCast(words, b)));
}

HWY_INLINE Llrs times_sign(Llrs value, Llrs of)
{
    const Llrs sign = hn::BroadcastSignBit(of);
    return hn::Xor(value, sign) - sign;
}

// 2 atanh(tanh(low / 2) tanh(high / 2)) = low - f(high - low) + f(high + low) for 0 <= low <= high,
// with f(x) = ln(1 + e^-x) taken as max(reach - x, 0)^2 / (4 reach).
HWY_INLINE Llrs box_plus(Llrs low, Llrs high)
{
    constexpr int16_t reach = 92;
    const Llrs near = excess(hn::Set(shorts, reach), high - low);
    const Llrs far = excess(hn::Set(shorts, reach), hn::SaturatedAdd(high, low));
    return low -
           hn::MulFixedPoint15((near - far) * (near + far), hn::Set(shorts, 32768 / 4 / reach));
}

class Layers
{
public:
    static size_t message_count(const Segment& segment)
    {
        return segment.graph->start(segment.rows()) * round_up(segment.lifting, checks_at_once);
    }

    // posterior (columns, lifting)
    Layers(const Segment& segment, LdpcDecoder::Workspace& work, const int16_t* posterior)
        : graph_(*segment.graph), lifting_(segment.lifting), rows_(segment.rows()),
          column_count_(segment.columns())
    {
        graph_.lift(lifting_, rows_, work.edges);
        edges_ = work.edges.data();
        const size_t stride = round_up(lifting_, checks_at_once) + checks_at_once;
        int16_t* next = at_least(work.columns, (column_count_ + max_degree) * stride);
        for (int i = 0; i < column_count_; ++i, next += stride) {
            columns_[i] = {next, 0};
            std::copy_n(posterior + i * lifting_, lifting_, next);
            wrap(next);
        }
        for (int i = 0; i < max_degree; ++i, next += stride)
            spares_[i] = next;
    }

    void read(int16_t* posterior) const
    {
        for (int i = 0; i < column_count_; ++i, posterior += lifting_) {
            const auto [values, turn] = columns_[i];
            std::copy_n(values, lifting_ - turn, posterior + turn);
            std::copy_n(values + lifting_ - turn, turn, posterior);
        }
    }

    void iterate(int16_t* messages)
    {
        for (int row = 0; row < rows_; ++row) {
            const int first = graph_.start(row);
            update_row<3, 4, 5, 6, 7, 8, 9, 10, max_degree>(
                graph_.start(row + 1) - first, edges_ + first,
                messages + first * round_up(lifting_, checks_at_once));
        }
    }

    // An LLR of 0 decides nothing, or silence would pass as the codeword of zeros.
    bool is_codeword() const
    {
        for (int row = 0; row < rows_; ++row)
            for (int k = 0; k < lifting_; k += checks_at_once) {
                Llrs parity = hn::Zero(shorts), weakest = hn::Set(shorts, 1);
                for (int i = graph_.start(row); i < graph_.start(row + 1); ++i) {
                    const Llrs llr = hn::LoadU(shorts, columns_[edges_[i].column].values +
                                                           wrapped(offset(edges_[i]) + k));
                    parity = hn::Xor(parity, llr);
                    weakest = hn::Min(weakest, hn::Abs(llr));
                }
                const auto fails = hn::Or(parity, weakest - hn::Set(shorts, 1)) < hn::Zero(shorts);
                if (!hn::AllFalse(shorts, hn::And(fails, hn::FirstN(shorts, lifting_ - k))))
                    return false;
            }
        return true;
    }

private:
    static constexpr int max_degree = 19, max_columns = 68;

    // values[k] is the LLR of bit (k + turn) mod lifting, up to one vector beyond the end. A row
    // leaves its columns in the order of its own checks, so that only loads are unaligned.
    struct Column {
        int16_t* values;
        int turn;
    };

    int wrapped(int place) const { return place < lifting_ ? place : place - lifting_; }
    int offset(LdpcGraph::Edge edge) const
    {
        return wrapped(edge.shift + lifting_ - columns_[edge.column].turn);
    }
    void wrap(int16_t* values) const
    {
        hn::StoreU(hn::Load(shorts, values), shorts, values + lifting_);
    }

    template <int... degrees>
    void update_row(int degree, const LdpcGraph::Edge* edges, int16_t* messages)
    {
        if (!((degree == degrees && (update<degrees>(edges, messages), true)) || ...))
            require(false, "a row must have 3 to 10 entries, or 19");
    }

    // Sum-product on the three weakest inputs of each check. The weakest is told of the other two,
    // and every other input of all three.
    template <int degree>
    HWY_NOINLINE void update(const LdpcGraph::Edge* edges, int16_t* messages)
    {
        const int lifting = lifting_;
        const int16_t* from[degree];
        int16_t* to[degree];
        int before_end[degree];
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
        for (int k = 0; k < lifting; k += checks_at_once, messages += degree * checks_at_once) {
            Llrs inputs[degree], weakest[3], parity = hn::Zero(shorts);
            DISPERSIVE_UNROLL
            for (int i = 0; i < degree; ++i) {
                const int place = k < before_end[i] ? k : k - lifting;
                inputs[i] = hn::LoadU(shorts, from[i] + place) -
                            hn::Load(shorts, messages + i * checks_at_once);
                parity = hn::Xor(parity, inputs[i]);
                Llrs size = hn::Abs(inputs[i]);
                const int ranked = std::min(i, 3);
                DISPERSIVE_UNROLL
                for (int rank = 0; rank < ranked; ++rank) {
                    const Llrs larger = hn::Max(weakest[rank], size);
                    weakest[rank] = hn::Min(weakest[rank], size);
                    size = larger;
                }
                if (i < 3)
                    weakest[i] = size;
            }
            const Llrs two =
                hn::Min(box_plus(weakest[1], weakest[2]), hn::Set(shorts, message_limit));
            const Llrs three = box_plus(hn::Min(weakest[0], two), hn::Max(weakest[0], two));
            const Llrs to_weakest = times_sign(two, parity), to_others = times_sign(three, parity);
            DISPERSIVE_UNROLL
            for (int i = 0; i < degree; ++i) {
                const Llrs message = times_sign(
                    hn::IfThenElse(hn::Abs(inputs[i]) == weakest[0], to_weakest, to_others),
                    inputs[i]);
                hn::Store(message, shorts, messages + i * checks_at_once);
                hn::Store(inputs[i] + message, shorts, to[i] + k);
            }
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < degree; ++i)
            wrap(to[i]);
    }

    const LdpcGraph& graph_;
    const int lifting_, rows_, column_count_;
    const LdpcGraph::Edge* edges_;
    Column columns_[max_columns];
    int16_t* spares_[max_degree];
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
