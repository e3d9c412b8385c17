#include "kernels/burst/formats/gr_ofdm/format.h"

#include "kernels/core/crc32.h"
#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive::gr_ofdm
{
namespace
{

constexpr int field_bits = 12, field_mask = (1 << field_bits) - 1, word_bits = 32;

// GNU Radio's additive scrambler with mask 0x8A and length 7, least significant bit first.
std::vector<uint8_t> scrambling(unsigned state, size_t count, int bits)
{
    std::vector<uint8_t> values(count);
    for (uint8_t& value : values)
        for (int bit = 0; bit < bits; ++bit) {
            value |= (state & 1) << bit;
            state = state >> 1 | ((state >> 1 ^ state >> 3 ^ state >> 7) & 1) << 7;
        }
    return values;
}

// Length, number, and a CRC-8 of both as 16-bit values. Zeros fill the rest of the symbol.
uint32_t header_word(const Header& header)
{
    uint8_t crc = 0xFF;
    for (const int byte : {header.length, header.length >> 8, header.number, header.number >> 8}) {
        crc ^= uint8_t(byte);
        for (int bit = 0; bit < 8; ++bit)
            crc = uint8_t(crc << 1 ^ (crc & 0x80 ? 0x07 : 0));
    }
    return header.length | header.number << field_bits | uint32_t(crc) << 2 * field_bits;
}

void leave_open(size_t at, Cells& cells)
{
    cells.is_open[at] = true;
    cells.variance[at] = cells.mapping->amplitude * cells.mapping->amplitude;
}

} // namespace

Format::Format(int guard, Allocation given, Mapping header, Mapping payload, bool scrambles)
    : carriers(header.grid.layout.cells), guard(guard), allocation(std::move(given)),
      header_(std::move(header)), payload_(std::move(payload))
{
    const auto& [sync_words, data, pilots, values] = allocation;
    require(carriers >= 16 && carriers % 2 == 0 && guard >= 0 && guard <= carriers &&
                payload_.grid.layout.cells == carriers,
            "carriers must be even and 16 or more, and guard at most that");
    require(!sync_words.empty() && !data.empty() && !pilots.empty() && !values.empty(),
            "each list of the allocation needs a row");
    for (const auto& word : sync_words)
        require(int(word.size()) == carriers, "a sync word needs a value for each carrier");
    for (const auto* rows : {&data, &pilots})
        for (const auto& row : *rows)
            require((rows == &pilots || !row.empty()) &&
                        std::all_of(row.begin(), row.end(),
                                    [&](int k) { return k >= 0 && k < carriers; }),
                    "each symbol needs data carriers, and all carriers must lie within the FFT");
    header_mask_ = scrambling(scrambles ? 0x6F : 0, data[0].size(), header_.bits());
    payload_mask_ = scrambling(scrambles ? 0x7F : 0, max_length, 8);
}

template <class Visit>
void Format::each_payload_cell(int length, Visit visit) const
{
    const auto& rows = allocation.data_carriers;
    const int bits = payload_.bits();
    for (int bit = 0, row = 1; bit < 8 * length; ++row)
        for (const int k : rows[row % rows.size()]) {
            if (bit >= 8 * length)
                break;
            visit(bit, size_t(sync_symbols() + row) * carriers + k);
            bit += bits;
        }
}

int Format::longest() const
{
    return (1 << std::min(int(header_mask_.size()) * header_.bits(), field_bits)) - 1;
}

bool Format::checks_header() const
{
    return int(header_mask_.size()) * header_.bits() >= word_bits;
}

int Format::symbols(int length) const
{
    const auto& rows = allocation.data_carriers;
    int row = 1;
    for (int bits = 0; bits < 8 * length; ++row)
        bits += int(rows[row % rows.size()].size()) * payload_.bits();
    return sync_symbols() + row;
}

void Format::start(int symbols, int first_open, const Mapping& mapping, Cells& cells) const
{
    const size_t size = size_t(symbols) * carriers;
    cells.symbols = symbols;
    cells.first_open = first_open;
    cells.mapping = &mapping;
    cells.mean.assign(size, 0);
    cells.variance.assign(size, 0);
    cells.is_open.assign(size, false);
    cells.labels.assign(size, 0);
    cfloat* symbol = cells.mean.data();
    for (const auto& word : allocation.sync_words)
        symbol = std::copy(word.begin(), word.end(), symbol);
    for (int row = 0; row < symbols - sync_symbols(); ++row, symbol += carriers) {
        const auto& places = allocation.pilot_carriers[row % allocation.pilot_carriers.size()];
        const auto& values = allocation.pilot_symbols[row % allocation.pilot_symbols.size()];
        for (size_t i = 0; i < std::min(places.size(), values.size()); ++i)
            symbol[places[i]] = values[i];
    }
}

int Format::header_label(uint32_t word, size_t index) const
{
    const size_t bit = index * header_.bits();
    return (bit < word_bits ? word >> bit & ((1 << header_.bits()) - 1) : 0) ^ header_mask_[index];
}

void Format::lay_out(Cells& cells) const
{
    start(head_symbols(), sync_symbols(), header_, cells);
    for (size_t i = 0; i < header_mask_.size(); ++i) {
        const size_t at = sync_symbols() * carriers + allocation.data_carriers[0][i];
        if (i * header_.bits() < word_bits)
            leave_open(at, cells);
        else
            cells.mean[at] = header_.cell(header_label(0, i));
    }
}

void Format::lay_out(const Header& header, Cells& cells) const
{
    start(symbols(header.length), head_symbols(), payload_, cells);
    const uint32_t word = header_word(header);
    for (size_t i = 0; i < header_mask_.size(); ++i)
        cells.mean[sync_symbols() * carriers + allocation.data_carriers[0][i]] =
            header_.cell(header_label(word, i));
    each_payload_cell(header.length, [&](int, size_t at) { leave_open(at, cells); });
}

std::optional<Header> Format::read_header(const Cells& cells) const
{
    uint64_t word = 0;
    int bits = 0;
    for (size_t i = 0; i < header_mask_.size() && bits < word_bits; ++i, bits += header_.bits()) {
        const size_t at = sync_symbols() * carriers + allocation.data_carriers[0][i];
        word |= uint64_t(cells.labels[at] ^ header_mask_[i]) << bits;
    }
    // With few carriers the header is cut short, and only what was sent can be checked.
    const Header header{int(word & field_mask), int(word >> field_bits & field_mask)};
    if (header.length < crc_bytes || word != (header_word(header) & ((uint64_t(1) << bits) - 1)))
        return {};
    return header;
}

bool Format::read_payload(const Header& header, const Cells& cells,
                          std::vector<uint8_t>& bytes) const
{
    bytes.assign(header.length + 1, 0);
    each_payload_cell(header.length, [&](int bit, size_t at) {
        const int shifted = cells.labels[at] << bit % 8;
        bytes[bit / 8] |= uint8_t(shifted);
        bytes[bit / 8 + 1] |= uint8_t(shifted >> 8);
    });
    for (int i = 0; i < header.length; ++i)
        bytes[i] ^= payload_mask_[i];
    // The CRC of any bytes that end in their own CRC.
    const bool passes = crc32(bytes.data(), header.length) == 0x2144DF1C;
    bytes.resize(header.length - crc_bytes);
    return passes;
}

std::vector<cfloat> Format::encode(std::vector<uint8_t> bytes, int number) const
{
    if (int64_t(bytes.size()) > longest() - crc_bytes)
        throw std::invalid_argument("payload must hold at most " +
                                    std::to_string(longest() - crc_bytes) + " bytes");
    const uint32_t crc = crc32(bytes.data(), bytes.size());
    for (int i = 0; i < crc_bytes; ++i)
        bytes.push_back(uint8_t(crc >> 8 * i));
    const Header header{int(bytes.size()), number & field_mask};
    for (int i = 0; i < header.length; ++i)
        bytes[i] ^= payload_mask_[i];
    bytes.push_back(0);

    Cells cells;
    lay_out(header, cells);
    each_payload_cell(header.length, [&](int bit, size_t at) {
        const int pair = bytes[bit / 8] | bytes[bit / 8 + 1] << 8;
        cells.mean[at] = payload_.cell(pair >> bit % 8 & ((1 << payload_.bits()) - 1));
    });
    return cells.mean;
}

} // namespace gr::dispersive::gr_ofdm
