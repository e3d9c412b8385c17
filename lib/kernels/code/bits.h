// Between bytes, highest bit first, and one value a bit.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::dispersive
{

inline void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    for (size_t t = 0; t < 8 * count; ++t)
        bits[t] = bytes[t / 8] >> (7 - t % 8) & 1;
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
