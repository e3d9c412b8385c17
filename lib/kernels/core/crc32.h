#pragma once

#include <array>
#include <cstddef>
#include <vector>
#include <cstdint>

namespace gr::dispersive
{

// The CRC of Ethernet and zlib, continued from that of earlier bytes.
inline uint32_t crc32(const uint8_t* bytes, size_t count, uint32_t earlier = 0)
{
    // tables[k][b]: what the byte b adds when k more follow it. Eight lookups then run side by
    // side.
    static constexpr auto tables = [] {
        std::array<std::array<uint32_t, 256>, 8> values{};
        for (uint32_t byte = 0; byte < 256; ++byte) {
            uint32_t crc = byte;
            for (auto& table : values) {
                for (int bit = 0; bit < 8; ++bit)
                    crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
                table[byte] = crc;
            }
        }
        return values;
    }();
    uint32_t crc = ~earlier;
    for (; count >= 8; count -= 8, bytes += 8) {
        uint32_t next = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i)
            next ^= tables[7 - i][(bytes[i] ^ uint64_t(crc) >> 8 * i) & 255];
        crc = next;
    }
    while (count--)
        crc = crc >> 8 ^ tables[0][(crc ^ *bytes++) & 255];
    return ~crc;
}

// Lowest byte first.
inline void append_crc32(std::vector<uint8_t>& bytes)
{
    const uint32_t crc = crc32(bytes.data(), bytes.size());
    for (int shift = 0; shift < 32; shift += 8)
        bytes.push_back(uint8_t(crc >> shift));
}

// Any bytes that end in their own CRC have this one.
inline bool ends_in_crc32(const uint8_t* bytes, size_t count)
{
    return crc32(bytes, count) == 0x2144DF1C;
}

} // namespace gr::dispersive
