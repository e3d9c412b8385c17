#pragma once

#include "kernels/code/shift_register.h"
#include "kernels/core/buffer.h"

namespace gr::dispersive
{

// One codeword that starts and ends in state 0.
struct Codeword {
    int steps;
    const float* coded; // (steps, outputs) LLRs
    float* information; // (steps) posterior LLRs
    float* extrinsic;   // (steps, outputs) LLRs, or null
};

// The BCJR decoder, on windows of the trellis side by side in the SIMD lanes. Each window warms
// its recursions up on its neighbours' steps. The cuts depend on the codeword alone, so neither
// the lane count nor the batch changes the result.
// Ports, for codewords of `steps`: coded -> information, [extrinsic].
class Bcjr : public FrameKernel
{
public:
    // `patience` multiplies the warm-up, for a punctured code.
    Bcjr(ShiftRegister code, bool log_map, int steps = 1, int patience = 1);

    // All codewords ask for extrinsic LLRs, or none does.
    void decode(const Codeword* codewords, size_t count);
    void process(size_t frames, const void* const* in, void* const* out) override;

    struct Window {
        const Codeword* codeword;
        int first;
    };
    struct Work {
        ShiftRegister code;
        bool log_map;
        int patience;
        std::vector<int> branches_by_bit; // (1 + outputs, 2, states): where a bit is 0, and 1
        std::vector<Window> windows;
        std::vector<float> edges;
        Buffer<float> coded, forward, information, extrinsic;
    };

private:
    Work work_;
    std::vector<Codeword> codewords_;
};

} // namespace gr::dispersive
