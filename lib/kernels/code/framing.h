#pragma once

#include "kernels/code/convolutional.h"

#include <gnuradio/dispersive/grid.h>

#include <map>
#include <optional>

namespace gr::dispersive
{

// Where the coded bits of a frame of some length lie. One terminated codeword fills the frame.
struct FramePlan {
    size_t bytes; // payload, highest bit first; zeros follow it up to `steps`
    int steps;    // trellis steps, or bits if there is no code
    // For each coded bit: twice its index in the frame's LLRs (symbols, bits, cells), plus 1 if
    // the scrambler inverts it. A few unused bits may follow the codeword's; they carry 0.
    std::vector<uint32_t> slots;
};

// Between bytes and cells: code, interleaver, scrambler, mapper and pilots, for frames of any
// length. The scrambler keeps a run of equal bytes from becoming an impulse on the air.
class Framing
{
public:
    // No generators means no code.
    Framing(Grid grid, const std::vector<int>& generators);

    // Made on first use, and kept.
    const FramePlan& plan(int symbols);

    size_t payload_bytes(int symbols) const;

    // bytes (payload_bytes) -> cells (symbols, cells)
    void encode(int symbols, const uint8_t* bytes, cfloat* cells);

    // Between a frame's LLRs (symbols, bits, cells) and the codeword's order (steps, outputs).
    // interleave() writes the codeword's slots only.
    void deinterleave(int symbols, const float* frame_llr, float* coded_llr);
    void interleave(int symbols, const float* coded_llr, float* frame_llr);

    // The payload whose bits have the signs of these LLRs.
    void decide(int symbols, const float* information_llr, uint8_t* bytes);

    int outputs() const { return code ? code->outputs() : 1; }

    const Grid grid;
    const std::optional<ConvolutionalCode> code;

private:
    int steps(int symbols) const;

    std::vector<int> data_cells_; // per row
    std::map<int, FramePlan> plans_;
    std::vector<uint8_t> bits_, coded_, planes_;
};

} // namespace gr::dispersive
