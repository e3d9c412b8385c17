// Between bytes, highest bit first, and one value a bit.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace gr::dispersive
{

inline void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    for (size_t i = 0; i < count; ++i) {
        // The product puts each bit at the top of a byte, the highest in the (little-endian) first.
        const uint64_t eight = bytes[i] * 0x8040201008040201 >> 7 & 0x0101010101010101;
        std::memcpy(bits + 8 * i, &eight, 8);
    }
}

// The bytes whose bits have the signs of these LLRs.
inline void decide_bytes(const float* llr, size_t count, uint8_t* bytes)
{
    for (size_t i = 0; i < count; ++i, llr += 8) {
        int byte = 0;
#pragma GCC unroll 8
        for (int bit = 0; bit < 8; ++bit)
            byte = 2 * byte + (llr[bit] < 0);
        bytes[i] = uint8_t(byte);
    }
}

} // namespace gr::dispersive
