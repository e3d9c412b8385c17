#pragma once

#include "kernels/code/shift_register.h"
#include "kernels/core/buffer.h"

#include <array>

namespace gr::dispersive
{

// The likeliest path from state 0 to state 0, for a code of length 7 with two generators that both
// tap the register's ends. The 64 states fill 16-bit lanes. LLRs are limited to llr_limit and
// rounded to eighths, and from there on the search is exact, so every target gives the same bits.
class Viterbi
{
public:
    static constexpr int states = 64;

    explicit Viterbi(const ShiftRegister& code);

    // coded (steps, 2) LLRs -> the first 8 count <= steps bits, as bytes with the highest bit first
    void decode(const float* coded, size_t steps, size_t count, uint8_t* bytes);

    // (32, 2) the bytes, among a step's four gains, of that for a 0 from state 2 j.
    using Picks = std::array<uint8_t, states>;

private:
    Picks picks_;
    Buffer<uint64_t> gains_, choices_;
};

} // namespace gr::dispersive
