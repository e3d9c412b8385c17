#include "kernels/code/ldpc/ldpc.h"

#include "kernels/code/bits.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{
namespace
{

struct LdpcState : CodeState {
    std::vector<LdpcBeliefs> codewords;

    void forget()
    {
        for (LdpcBeliefs& beliefs : codewords)
            beliefs.is_started = beliefs.is_codeword = false;
    }
};

LdpcState& state_of(const Decoding& frame)
{
    if (!*frame.state)
        *frame.state = std::make_unique<LdpcState>();
    return static_cast<LdpcState&>(**frame.state);
}

} // namespace

LdpcCode::LdpcCode(std::shared_ptr<LdpcGraph> first, std::shared_ptr<LdpcGraph> second,
                   int numerator, int denominator, int iterations)
    : first_(std::move(first)), second_(std::move(second)),
      rate_{size_t(numerator), size_t(denominator)}, iterations_(iterations)
{
    require(first_ && second_ && first_->information_columns() == 22 &&
                second_->information_columns() == 10,
            "base graphs 1 and 2 must be given, in that order");
    require(numerator > 0 && denominator > 0 && 20 * rate_.numerator >= rate_.denominator &&
                9 * rate_.numerator <= 8 * rate_.denominator,
            "rate must be from 1/20 to 8/9");
    require(iterations > 0, "iterations must be at least 1");
}

void LdpcCode::encode(size_t bits, const uint8_t* bytes, uint8_t* coded)
{
    const Segmentation all = segments(bits);
    if (all.size() == 0)
        std::fill_n(coded, bits, 0);
    for (size_t i = 0; i < all.size(); ++i) {
        const Segment segment = all[i];
        uint8_t* word = at_least(word_, segment.size());
        unpack_bits(bytes + segment.first_byte, segment.bytes, word);
        std::fill(word + segment.fillers_start(), word + segment.parity_start(), 0);
        segment.graph->encode(segment.lifting, segment.rows(), word);
        segment.each_run([&](size_t sent, int place, int count) {
            std::copy_n(word + place, count, coded + sent);
        });
    }
}

void LdpcCode::decode_frame(Decoding& frame, size_t index, const Check& check)
{
    const Segmentation all = segments(frame.bits);
    LdpcState& state = state_of(frame);
    if (frame.iteration == 0)
        state.forget();
    // One set of messages for all of them stays in the cache.
    const bool is_only_pass = frame.iteration == 0 && !frame.extrinsic;
    if (!is_only_pass)
        at_least(state.codewords, all.size());

    bool are_codewords = all.size() > 0;
    for (size_t i = 0; i < all.size(); ++i) {
        passing_.is_started = passing_.is_codeword = false;
        LdpcBeliefs& beliefs = is_only_pass ? passing_ : state.codewords[i];
        beliefs.is_only_pass = is_only_pass;
        if (!beliefs.is_codeword)
            decoder_.iterate(all[i], frame.llr, iterations_, beliefs);
        LdpcDecoder::decide(all[i], beliefs, frame.bytes);
        are_codewords &= beliefs.is_codeword;
    }
    frame.passed = check ? check(index) : are_codewords;
    if (check && frame.passed)
        return;

    // Some codeword is then a wrong one, and its messages would only lead back to it.
    const bool is_misled = are_codewords && !frame.passed;
    if (is_misled)
        state.forget();
    if (frame.extrinsic && (is_misled || all.size() == 0))
        std::fill_n(frame.extrinsic, frame.bits, 0.0f);
    else if (frame.extrinsic)
        for (size_t i = 0; i < all.size(); ++i)
            LdpcDecoder::extrinsic(all[i], state.codewords[i], frame.llr, frame.extrinsic);
}

void LdpcCode::decode(Decoding* frames, size_t count, const Check& check)
{
    for (size_t i = 0; i < count; ++i)
        decode_frame(frames[i], i, check);
}

} // namespace gr::dispersive
