#pragma once

#include "kernels/code/bcjr.h"
#include "kernels/code/viterbi.h"

#include <gnuradio/dispersive/code.h>

#include <optional>

namespace gr::dispersive
{

// One codeword fills the frame: as many whole steps as fit, with zeros after the payload that
// terminate it. The few bits left over carry 0.
class ConvolutionalCode : public Code
{
public:
    // pattern (period, generators) is true where an output is sent, and repeats.
    // With `viterbi`, that decoder serves wherever no extrinsic LLRs are needed.
    ConvolutionalCode(const std::vector<int>& generators, std::vector<bool> pattern, bool log_map,
                      bool viterbi = false);

    size_t payload_bytes(size_t bits) const override;
    void encode(size_t bits, const uint8_t* bytes, uint8_t* coded) override;
    void decode(Decoding* frames, size_t count, const Check& check) override;

private:
    size_t steps(size_t bits) const;
    // Calls visit(index among the sent bits, index among all outputs); returns how many are sent.
    template <class Visit>
    size_t each_sent(size_t steps, Visit visit) const;
    void run_viterbi(const Decoding& frame);
    void run_bcjr(const Decoding* frames, bool wants_extrinsic);

    const ShiftRegister register_;
    const size_t period_outputs_;
    const std::vector<size_t> sent_; // the outputs of one period that are sent
    const bool is_punctured_;
    Bcjr bcjr_;
    std::optional<Viterbi> viterbi_;
    std::vector<size_t> due_; // the frames for run_bcjr()
    std::vector<Codeword> codewords_;
    std::vector<uint8_t> input_bits_, output_bits_;
    Buffer<float> coded_, information_, extrinsic_;
};

} // namespace gr::dispersive
