#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::dispersive
{

// The CRC of Ethernet and zlib, continued from that of earlier bytes.
inline uint32_t crc32(const uint8_t* bytes, size_t count, uint32_t earlier = 0)
{
    static constexpr auto table = [] {
        std::array<uint32_t, 256> values{};
        for (uint32_t byte = 0; byte < 256; ++byte) {
            values[byte] = byte;
            for (int bit = 0; bit < 8; ++bit)
                values[byte] = values[byte] >> 1 ^ (values[byte] & 1 ? 0xEDB88320 : 0);
        }
        return values;
    }();
    uint32_t crc = ~earlier;
    while (count--)
        crc = crc >> 8 ^ table[(crc ^ *bytes++) & 255];
    return ~crc;
}

} // namespace gr::dispersive
