#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/code.h>
#include <gnuradio/dispersive/grid.h>

#include <map>

namespace gr::dispersive
{

// One frame for Framing::decode. All but the first three fields are as in Decoding.
struct FrameDecoding {
    int symbols;
    const float* llr; // (symbols, bits, cells) from a detector
    float* extrinsic; // out, like llr, or null; 0 on cells without data
    uint8_t* bytes;
    int iteration = 0;
    size_t slot = 0; // names the frame among those in progress, for the code's state
    bool passed = false;
    // Optional, for a format with its own interleaver and scrambler: as Framing::places().
    const std::vector<uint32_t>* places = nullptr;
};

// A constellation and a code, between bytes and cells, for frames of any length. The coded bits
// are interleaved over the whole frame, and scrambled: a run of equal bytes would otherwise be an
// impulse on the air.
class Framing
{
public:
    Framing(Grid grid, std::shared_ptr<Code> code);

    size_t coded_bits(int symbols) const;
    size_t payload_bytes(int symbols) const { return code->payload_bytes(coded_bits(symbols)); }

    // bytes (payload_bytes) -> cells (symbols, cells), pilots included
    void encode(int symbols, const uint8_t* bytes, cfloat* cells);

    // As Code::decode. A check leaves the extrinsic LLRs of the frames that pass it unwritten.
    void decode(FrameDecoding* frames, size_t count, const Check& check = {});

    const Grid grid;
    const std::shared_ptr<Code> code;

private:
    // For each coded bit: twice its index in the frame's LLRs, plus 1 if the scrambler inverts it.
    const std::vector<uint32_t>& places(int symbols);
    const std::vector<uint32_t>& places(const FrameDecoding& frame);

    std::vector<int> data_cells_; // per row
    std::map<int, std::vector<uint32_t>> places_;
    std::vector<uint8_t> coded_, planes_;
    std::vector<Decoding> decodings_;
    std::vector<std::unique_ptr<CodeState>> states_;
    Buffer<float> llr_, extrinsic_;
};

} // namespace gr::dispersive
