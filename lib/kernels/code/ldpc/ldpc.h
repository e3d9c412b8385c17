#pragma once

#include "kernels/code/ldpc/decoder.h"

#include <gnuradio/dispersive/code.h>

namespace gr::dispersive
{

// The LDPC codes of 5G NR, as docs/reference/ldpc.md fits them to a frame.
class LdpcCode : public Code
{
public:
    // `iterations` are the most that one call of decode() spends on a codeword.
    LdpcCode(std::shared_ptr<LdpcGraph> first, std::shared_ptr<LdpcGraph> second, int numerator,
             int denominator, int iterations);

    size_t payload_bytes(size_t bits) const override { return rate_.payload_bytes(bits); }
    void encode(size_t bits, const uint8_t* bytes, uint8_t* coded) override;
    void decode(Decoding* frames, size_t count, const Check& check) override;

private:
    Segmentation segments(size_t bits) const { return {*first_, *second_, rate_, bits}; }
    void decode_frame(Decoding& frame, size_t index, const Check& check);

    const std::shared_ptr<const LdpcGraph> first_, second_;
    const CodeRate rate_;
    const int iterations_;
    LdpcDecoder decoder_;
    LdpcBeliefs passing_; // for codewords that will have no second pass
    std::vector<uint8_t> word_;
};

} // namespace gr::dispersive
