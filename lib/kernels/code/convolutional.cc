#include "kernels/code/convolutional.h"

#include "kernels/code/bits.h"
#include "kernels/core/require.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive
{
namespace
{

std::vector<size_t> sent_outputs(const std::vector<bool>& pattern, size_t outputs)
{
    std::vector<size_t> sent;
    for (size_t i = 0; i < pattern.size(); ++i)
        if (pattern[i])
            sent.push_back(i);
    require(pattern.size() % outputs == 0 && sent.size() > pattern.size() / outputs,
            "pattern must have the shape (period, generators), and send more bits than steps");
    return sent;
}

// A decoder's memory grows as 1 / (1 - rate). This is 1 up to rate 1/2.
int patience(size_t steps, size_t sent) { return int((sent - 1) / (2 * (sent - steps)) + 1); }

} // namespace

ConvolutionalCode::ConvolutionalCode(const std::vector<int>& generators, std::vector<bool> pattern,
                                     bool log_map, bool viterbi)
    : register_(generators), period_outputs_(pattern.size()),
      sent_(sent_outputs(pattern, generators.size())), is_punctured_(sent_.size() < pattern.size()),
      bcjr_(register_, log_map, 1, patience(pattern.size() / generators.size(), sent_.size()))
{
    if (viterbi)
        viterbi_.emplace(register_);
}

// The step of the first bit that does not fit.
size_t ConvolutionalCode::steps(size_t bits) const
{
    return (bits / sent_.size() * period_outputs_ + sent_[bits % sent_.size()]) /
           register_.outputs();
}

size_t ConvolutionalCode::payload_bytes(size_t bits) const
{
    return (std::max<size_t>(steps(bits), register_.memory()) - register_.memory()) / 8;
}

template <class Visit>
size_t ConvolutionalCode::each_sent(size_t steps, Visit visit) const
{
    const size_t end = steps * register_.outputs();
    for (size_t count = 0, first = 0;; first += period_outputs_)
        for (const size_t output : sent_) {
            if (first + output >= end)
                return count;
            visit(count++, first + output);
        }
}

void ConvolutionalCode::encode(size_t bits, const uint8_t* bytes, uint8_t* coded)
{
    input_bits_.assign(steps(bits), 0);
    unpack_bits(bytes, payload_bytes(bits), input_bits_.data());
    std::fill_n(coded, bits, 0);
    uint8_t* all =
        is_punctured_ ? at_least(output_bits_, steps(bits) * register_.outputs()) : coded;
    register_.encode(input_bits_.data(), steps(bits), all);
    if (is_punctured_)
        each_sent(steps(bits), [&](size_t sent, size_t output) { coded[sent] = all[output]; });
}

void ConvolutionalCode::run_viterbi(const Decoding& frame)
{
    const size_t count = steps(frame.bits);
    const float* all = frame.llr;
    if (is_punctured_) {
        coded_.assign(count * register_.outputs(), 0);
        each_sent(count, [&](size_t sent, size_t output) { coded_[output] = frame.llr[sent]; });
        all = coded_.data();
    }
    viterbi_->decode(all, count, payload_bytes(frame.bits), frame.bytes);
}

void ConvolutionalCode::run_bcjr(const Decoding* frames, bool wants_extrinsic)
{
    const size_t outputs = register_.outputs();
    size_t total = 0;
    for (const size_t i : due_)
        total += steps(frames[i].bits);
    float* information = at_least(information_, total);
    if (is_punctured_) {
        coded_.assign(total * outputs, 0);
        at_least(extrinsic_, total * outputs);
    }

    codewords_.clear();
    size_t at = 0;
    for (const size_t i : due_) {
        const Decoding& frame = frames[i];
        Codeword word{int(steps(frame.bits)), frame.llr, information + at, frame.extrinsic};
        if (is_punctured_) {
            float* all = coded_.data() + at * outputs;
            each_sent(word.steps,
                      [&](size_t sent, size_t output) { all[output] = frame.llr[sent]; });
            word.coded = all;
            word.extrinsic = extrinsic_.data() + at * outputs;
        }
        if (!wants_extrinsic)
            word.extrinsic = nullptr;
        codewords_.push_back(word);
        at += word.steps;
    }
    bcjr_.decode(codewords_.data(), codewords_.size());

    for (size_t n = 0; n < due_.size(); ++n) {
        const Decoding& frame = frames[due_[n]];
        const Codeword& word = codewords_[n];
        decide_bytes(word.information, payload_bytes(frame.bits), frame.bytes);
        if (!wants_extrinsic)
            continue;
        const auto copy = [&](size_t sent, size_t all) {
            frame.extrinsic[sent] = word.extrinsic[all];
        };
        const size_t used = is_punctured_ ? each_sent(word.steps, copy) : word.steps * outputs;
        std::fill(frame.extrinsic + used, frame.extrinsic + frame.bits, 0.0f);
    }
}

void ConvolutionalCode::decode(Decoding* frames, size_t count, const Check& check)
{
    if (count == 0)
        return;
    // Most frames pass a check at once, so only those that fail it pay for extrinsic LLRs.
    const bool wanted = frames->extrinsic, optimistic = check && frames->iteration == 0;
    due_.resize(count);
    std::iota(due_.begin(), due_.end(), 0);
    if (viterbi_ && (optimistic || !wanted))
        std::for_each(frames, frames + count, [this](const Decoding& one) { run_viterbi(one); });
    else
        run_bcjr(frames, wanted && !optimistic);
    due_.clear();
    for (size_t i = 0; i < count; ++i)
        if (!(frames[i].passed = check && check(i)))
            due_.push_back(i);
    if (wanted && optimistic && !due_.empty())
        run_bcjr(frames, true);
}

} // namespace gr::dispersive
