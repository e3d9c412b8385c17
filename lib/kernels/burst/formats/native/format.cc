#include "kernels/burst/formats/native/format.h"

#include "kernels/core/crc32.h"
#include "kernels/core/require.h"

#include <algorithm>
#include <array>

namespace gr::dispersive
{
namespace
{

constexpr uint8_t version = 1;
constexpr size_t field_bytes = 7, body_overhead = 8;
// Spread over fewer symbols, a short payload would often lie within one fade.
constexpr int fewest_symbols = 4;

using HeaderBytes = std::array<uint8_t, field_bytes + 2>;

void put(uint32_t value, int count, uint8_t* bytes)
{
    for (; count--; value >>= 8)
        bytes[count] = uint8_t(value);
}

uint32_t get(const uint8_t* bytes, int count)
{
    uint32_t value = 0;
    while (count--)
        value = value << 8 | *bytes++;
    return value;
}

HeaderBytes bytes_of(const Header& header)
{
    HeaderBytes bytes{version};
    put(header.length, 2, &bytes[1]);
    put(header.sequence, 4, &bytes[3]);
    put(crc32(bytes.data(), field_bytes), 2, &bytes[field_bytes]);
    return bytes;
}

uint32_t body_crc(const Header& header, const uint8_t* frame)
{
    return crc32(frame, 4 + header.length, crc32(bytes_of(header).data(), field_bytes));
}

} // namespace

HeadFormat::HeadFormat(int carriers, int first_bin, std::vector<cfloat> given_steps,
                       std::vector<int> given_slots)
    : carriers(carriers), first_bin(first_bin), bins(int(given_steps.size() / symbols)),
      steps(std::move(given_steps)), slots(std::move(given_slots)), code({025, 033, 037})
{
    require(carriers > 0 && carriers % 32 == 0 && carriers <= 65536,
            "carriers must be a multiple of 32 up to 65536");
    require(bins >= 8 && steps.size() == size_t(symbols) * bins &&
                slots.size() == size_t(header_symbols) * bins,
            "steps and slots must have the shapes (12, bins) and (6, bins), with 8 bins or more");
    require(first_bin >= -carriers / 2 && first_bin <= carriers / 2 - bins,
            "the bins must lie among the carriers");
    for (const int slot : slots)
        require(slot >= -1 && slot < coded_bits, "slots must be -1 to 227");
}

Waveform HeadFormat::waveform() const
{
    std::vector<cfloat> rx(guard() / 2);
    rx.resize(rx.size() + carriers, 1);
    return {carriers, period(), guard(), std::vector<cfloat>(period(), 1), rx};
}

void HeadFormat::encode(const Header& header, cfloat* cells) const
{
    const HeaderBytes bytes = bytes_of(header);
    uint8_t bits[code_steps] = {}, coded[coded_bits];
    for (size_t t = 0; t < 8 * bytes.size(); ++t)
        bits[t] = bytes[t / 8] >> (7 - t % 8) & 1;
    code.encode(bits, code_steps, coded);

    std::fill_n(cells, symbols * carriers, 0);
    for (int bin = 0; bin < bins; ++bin) {
        cfloat value = 1;
        for (int i = 0; i < symbols; ++i) {
            const int slot = i < training_symbols ? -1 : slots[(i - training_symbols) * bins + bin];
            value *= steps[i * bins + bin] * (slot >= 0 && coded[slot] ? -1.0f : 1.0f);
            cells[i * carriers + cell(bin)] = value;
        }
    }
}

std::optional<Header> HeadFormat::parse(const float* information)
{
    HeaderBytes bytes{};
    for (size_t t = 0; t < 8 * bytes.size(); ++t)
        bytes[t / 8] |= (information[t] < 0) << (7 - t % 8);
    const Header header{uint16_t(get(&bytes[1], 2)), get(&bytes[3], 4)};
    return bytes == bytes_of(header) ? std::optional(header) : std::nullopt;
}

BodyFormat::BodyFormat(const Framing& framing)
{
    for (int symbols = 1; symbols <= framing.grid.frame_symbols; ++symbols)
        frame_bytes_.push_back(framing.payload_bytes(symbols));
    require(frame_bytes_.back() > body_overhead,
            "symbols must be large enough for a packet to carry one byte");
}

int BodyFormat::symbols(size_t length) const
{
    const auto fitting =
        std::lower_bound(frame_bytes_.begin(), frame_bytes_.end(), length + body_overhead);
    return std::min(std::max(int(fitting - frame_bytes_.begin()) + 1, fewest_symbols),
                    int(frame_bytes_.size()));
}

size_t BodyFormat::max_length() const
{
    return std::min<size_t>(frame_bytes_.back() - body_overhead, UINT16_MAX);
}

void BodyFormat::pack(const Header& header, uint32_t remaining, const uint8_t* payload,
                      uint8_t* frame)
{
    put(remaining, 4, frame);
    uint8_t* end = std::copy_n(payload, header.length, frame + 4);
    put(body_crc(header, frame), 4, end);
}

bool BodyFormat::passes(const Header& header, const uint8_t* frame)
{
    return get(payload(frame) + header.length, 4) == body_crc(header, frame);
}

uint32_t BodyFormat::remaining(const uint8_t* frame) { return get(frame, 4); }

} // namespace gr::dispersive
