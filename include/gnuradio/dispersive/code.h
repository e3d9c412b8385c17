#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>

namespace gr::dispersive
{

// Whatever a decoder keeps of one frame between iterations of the turbo loop.
struct CodeState {
    virtual ~CodeState() = default;
};

// One frame, in the code's own order of bits. LLR = ln P(0)/P(1).
struct Decoding {
    size_t bits;
    const float* llr; // (bits)
    uint8_t* bytes;   // out (payload_bytes)
    float* extrinsic; // out (bits) within llr_limit, or null. Not needed if `check` passes
    // The decoder's to fill. At iteration 0 it is empty, or left from another frame of this code.
    std::unique_ptr<CodeState>* state;
    int iteration;
    bool passed = false; // out: the check holds, so that more iterations are of no use
};

// Whether frames[index].bytes are right, as a CRC tells. A decoder may ask as often as it likes.
using Check = std::function<bool(size_t index)>;

// A code knows nothing of a frame but its number of coded bits, which it may cut into any number
// of codewords. Interleaving and scrambling are not its job. One thread at a time.
class Code
{
public:
    virtual ~Code() = default;

    // Never falls as `bits` grows.
    virtual size_t payload_bytes(size_t bits) const = 0;

    // bytes (payload_bytes) -> coded (bits), one bit a byte
    virtual void encode(size_t bits, const uint8_t* bytes, uint8_t* coded) = 0;

    // Each frame's result depends on that frame alone. All ask for extrinsic LLRs, or none does.
    // `check` decides what passes; if it is empty, the code's own parity checks may.
    virtual void decode(Decoding* frames, size_t count, const Check& check) = 0;

    // False if bits go out as they are. The turbo loop then slices the detector's estimates.
    virtual bool corrects() const { return true; }
};

} // namespace gr::dispersive
