#pragma once

#include "kernels/code/bcjr.h"
#include "kernels/code/framing.h"

#include <memory>

namespace gr::dispersive
{

// Ports: a frame's bytes -> cells, one item a symbol.
class Encoder : public FrameKernel
{
public:
    Encoder(Grid grid, const std::vector<int>& generators);
    void process(size_t frames, const void* const* in, void* const* out) override;

private:
    Framing framing_;
};

// One frame for Decoder::decode.
struct Decoding {
    int symbols;
    const float* llr; // (symbols, bits, cells) from a detector
    uint8_t* bytes;   // (payload_bytes)
    float* extrinsic; // like llr, or null; all zero if there is no code
};

// Deinterleaver, BCJR and interleaver. Ports: LLRs, one item a symbol -> bytes, [extrinsic].
class Decoder : public FrameKernel
{
public:
    Decoder(Grid grid, const std::vector<int>& generators, bool log_map);

    // All frames ask for extrinsic LLRs, or none does.
    void decode(const Decoding* frames, size_t count);
    void process(size_t frames, const void* const* in, void* const* out) override;

    Framing framing;

private:
    std::optional<Bcjr> bcjr_;
    std::vector<Decoding> decodings_;
    std::vector<Codeword> codewords_;
    Buffer<float> coded_, information_, extrinsic_;
};

// Ports, one item a symbol: LLRs -> mean, variance.
std::shared_ptr<FrameKernel> make_soft_mapper(Grid grid);

// Ports, one item a symbol: estimates, variance, [prior] -> extrinsic.
std::shared_ptr<FrameKernel> make_soft_demapper(Grid grid);

} // namespace gr::dispersive
