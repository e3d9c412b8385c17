#pragma once

#include "kernels/code/bits.h"

#include <gnuradio/dispersive/code.h>

#include <algorithm>

namespace gr::dispersive
{

// The payload's bits, then zeros.
struct Uncoded : Code {
    size_t payload_bytes(size_t bits) const override { return bits / 8; }
    bool corrects() const override { return false; }

    void encode(size_t bits, const uint8_t* bytes, uint8_t* coded) override
    {
        std::fill_n(coded, bits, 0);
        unpack_bits(bytes, bits / 8, coded);
    }

    void decode(Decoding* frames, size_t count, const Check& check) override
    {
        for (size_t i = 0; i < count; ++i) {
            Decoding& frame = frames[i];
            decide_bytes(frame.llr, frame.bits / 8, frame.bytes);
            frame.passed = check && check(i);
            if (frame.extrinsic)
                std::fill_n(frame.extrinsic, frame.bits, 0.0f);
        }
    }
};

} // namespace gr::dispersive
