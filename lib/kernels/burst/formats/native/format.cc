#include "kernels/burst/formats/native/format.h"

#include "kernels/code/bits.h"
#include "kernels/core/crc32.h"
#include "kernels/core/require.h"

#include <algorithm>
#include <array>

namespace gr::dispersive
{
namespace
{

// Spread over fewer symbols, a short payload would often lie within one fade.
constexpr int fewest_symbols = 4;

using HeaderBytes = std::array<uint8_t, 9>;

size_t field_bytes(int version) { return version == 1 ? 7 : 3; }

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

HeaderBytes bytes_of(int version, const Header& header)
{
    HeaderBytes bytes{version == 1 ? uint8_t(1) : header.mcs};
    put(header.length, 2, &bytes[1]);
    if (version == 1)
        put(header.sequence, 4, &bytes[3]);
    put(crc32(bytes.data(), field_bytes(version)), 2, &bytes[field_bytes(version)]);
    return bytes;
}

} // namespace

HeadFormat::HeadFormat(int version, int carriers, int first_bin, int bins,
                       std::vector<cfloat> given_steps, std::vector<int> given_slots)
    : version(version), carriers(carriers), first_bin(first_bin), bins(bins),
      steps(std::move(given_steps)), slots(std::move(given_slots)),
      code(version == 1 ? std::vector{025, 033, 037} : std::vector{0133, 0171, 0165}),
      code_steps(int(8 * (field_bytes(version) + 2)) + code.memory())
{
    require(version == 1 || version == 2, "version must be 1 or 2");
    require(carriers > 0 && carriers % 32 == 0 && carriers <= 65536,
            "carriers must be a multiple of 32 up to 65536");
    require(bins >= 8 && steps.size() % bins == 0 && slots.size() % bins == 0,
            "steps and slots must have the shape (symbols, bins), with 8 bins or more");
    symbols = int(steps.size() / bins);
    header_symbols = int(slots.size() / bins);
    training_symbols = symbols - header_symbols;
    require(header_symbols > 0 && training_symbols >= 6 && symbols <= 64,
            "a head needs a header, 6 training symbols or more, and at most 64 in all");
    require(first_bin >= -carriers / 2 && first_bin <= carriers / 2 - bins,
            "the bins must lie among the carriers");
    for (const int slot : slots)
        require(slot >= -1 && slot < 3 * code_steps, "slots must be -1 or name a coded bit");
}

Waveform HeadFormat::waveform() const
{
    std::vector<cfloat> rx(guard() / 2);
    rx.resize(rx.size() + carriers, 1);
    return {carriers, period(), guard(), std::vector<cfloat>(period(), 1), rx};
}

std::vector<cfloat> HeadFormat::blank_cells() const
{
    std::vector<cfloat> cells = steps;
    for (size_t at = bins; at < cells.size(); ++at)
        cells[at] *= cells[at - bins];
    return cells;
}

void HeadFormat::encode(const Header& header, cfloat* cells) const
{
    uint8_t bits[most_code_steps] = {}, coded[most_coded_bits];
    unpack_bits(bytes_of(version, header).data(), field_bytes(version) + 2, bits);
    code.encode(bits, code_steps, coded);

    std::fill_n(cells, symbols * carriers, 0);
    for (int bin = 0; bin < bins; ++bin) {
        cfloat value = 1;
        bool flipped = false;
        for (int i = 0; i < symbols; ++i) {
            const int slot = i < training_symbols ? -1 : slots[(i - training_symbols) * bins + bin];
            flipped = (version == 1 && flipped) != (slot >= 0 && coded[slot]);
            value *= steps[i * bins + bin];
            cells[i * carriers + cell(bin)] = flipped ? -value : value;
        }
    }
}

std::optional<Header> HeadFormat::parse(const float* information) const
{
    HeaderBytes bytes{};
    decide_bytes(information, field_bytes(version) + 2, bytes.data());
    const uint16_t length = uint16_t(get(&bytes[1], 2));
    const Header header =
        version == 1 ? Header{length, get(&bytes[3], 4), 0} : Header{length, 0, bytes[0]};
    return bytes == bytes_of(version, header) ? std::optional(header) : std::nullopt;
}

BodyFormat::BodyFormat(int version, const Framing& framing, int block)
    : version_(version), block_(block)
{
    require(block > 0 && framing.grid.frame_symbols % block == 0,
            "the longest body must be whole blocks");
    for (int symbols = 1; symbols <= framing.grid.frame_symbols; ++symbols)
        frame_bytes_.push_back(framing.payload_bytes(symbols));
}

int BodyFormat::symbols(size_t length) const
{
    const auto fitting =
        std::lower_bound(frame_bytes_.begin(), frame_bytes_.end(), length + overhead());
    const int needed = std::max(int(fitting - frame_bytes_.begin()) + 1, fewest_symbols);
    return int(std::min(round_up(needed, block_), frame_bytes_.size()));
}

size_t BodyFormat::max_length() const
{
    return is_usable() ? std::min<size_t>(frame_bytes_.back() - overhead(), UINT16_MAX) : 0;
}

uint32_t BodyFormat::crc(const Header& header, const uint8_t* frame) const
{
    return crc32(frame, payload_start() + header.length,
                 crc32(bytes_of(version_, header).data(), field_bytes(version_)));
}

void BodyFormat::pack(const Header& header, uint32_t remaining, const uint8_t* payload,
                      uint8_t* frame) const
{
    if (version_ == 2)
        put(header.sequence, 4, frame);
    put(remaining, 4, frame + payload_start() - 4);
    uint8_t* end = std::copy_n(payload, header.length, frame + payload_start());
    put(crc(header, frame), 4, end);
}

std::optional<Contents> BodyFormat::unpack(const Header& header, const uint8_t* frame) const
{
    const uint8_t* payload = frame + payload_start();
    if (get(payload + header.length, 4) != crc(header, frame))
        return {};
    return Contents{payload, get(payload - 4, 4), version_ == 2 ? get(frame, 4) : header.sequence};
}

} // namespace gr::dispersive
