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

void open_none(const Mapping& mapping, FramePlan& plan)
{
    for (cfloat& cell : plan.mean)
        cell *= 1 / mapping.amplitude;
    plan.variance.assign(plan.mean.size(), 0);
}

void leave_open(size_t cell, FramePlan& plan)
{
    plan.mean[cell] = 0;
    plan.variance[cell] = 1;
}

} // namespace

Format::Format(int guard, Allocation given, Mapping header, Mapping payload, bool scrambles)
    : carriers(given.sync_words.empty() ? 0 : int(given.sync_words[0].size())), guard(guard),
      allocation(std::move(given)), header_mapping(std::move(header)),
      payload_mapping(std::move(payload))
{
    const auto& [sync_words, data, pilots, values] = allocation;
    require(carriers >= 16 && carriers % 2 == 0 && guard >= 0 && guard <= carriers,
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
    header_mask_ = scrambling(scrambles ? 0x6F : 0, data[0].size(), header_mapping.bits());
    payload_mask_ = scrambling(scrambles ? 0x7F : 0, max_length, 8);
}

template <class Visit>
void Format::each_payload_cell(int length, Visit visit) const
{
    const auto& rows = allocation.data_carriers;
    const int bits = payload_mapping.bits();
    for (int bit = 0, row = 1; bit < 8 * length; ++row)
        for (const int k : rows[row % rows.size()]) {
            if (bit >= 8 * length)
                break;
            visit(bit, size_t(sync_symbols() + row) * carriers + k);
            bit += bits;
        }
}

// With few carriers the word is cut short.
int Format::header_bits() const
{
    return std::min(int(header_mask_.size()) * header_mapping.bits(), word_bits);
}

int Format::longest() const { return (1 << std::min(header_bits(), field_bits)) - 1; }

bool Format::checks_header() const { return header_bits() == word_bits; }

int Format::symbols(int length) const
{
    const auto& rows = allocation.data_carriers;
    int row = 1;
    for (int bits = 0; bits < 8 * length; ++row)
        bits += int(rows[row % rows.size()].size()) * payload_mapping.bits();
    return sync_symbols() + row;
}

void Format::fill_known(int symbols, uint32_t header, std::vector<cfloat>& cells) const
{
    cells.assign(size_t(symbols) * carriers, 0);
    cfloat* symbol = cells.data();
    for (const auto& word : allocation.sync_words)
        symbol = std::copy(word.begin(), word.end(), symbol);
    for (int row = 0; row < symbols - sync_symbols(); ++row, symbol += carriers) {
        const auto& places = allocation.pilot_carriers[row % allocation.pilot_carriers.size()];
        const auto& values = allocation.pilot_symbols[row % allocation.pilot_symbols.size()];
        for (size_t i = 0; i < std::min(places.size(), values.size()); ++i)
            symbol[places[i]] = values[i];
    }
    for (size_t i = 0; i < header_mask_.size(); ++i)
        cells[sync_symbols() * carriers + allocation.data_carriers[0][i]] =
            header_mapping.cell(header_label(header, i));
}

int Format::header_label(uint32_t word, size_t index) const
{
    const size_t bit = index * header_mapping.bits();
    return (bit < word_bits ? word >> bit & ((1 << header_mapping.bits()) - 1) : 0) ^
           header_mask_[index];
}

// Of one bit of a cell, as Framing counts them.
uint32_t Format::place(size_t cell, int bit, const Mapping& mapping, int inverts) const
{
    const uint32_t symbol = uint32_t(cell) / carriers, k = uint32_t(cell) % carriers;
    return 2 * ((symbol * mapping.bits() + bit) * carriers + k) + (inverts & 1);
}

// GNU Radio sends a byte's lowest bit first and a Code its highest, hence bit ^ 7 below.
void Format::lay_out(FramePlan& plan) const
{
    fill_known(head_symbols(), 0, plan.mean);
    open_none(header_mapping, plan);
    plan.places.assign(word_bits, 0);
    for (int bit = 0; bit < header_bits(); ++bit) {
        const int index = bit / header_mapping.bits(), within = bit % header_mapping.bits();
        const size_t cell = sync_symbols() * carriers + allocation.data_carriers[0][index];
        leave_open(cell, plan);
        plan.places[bit ^ 7] = place(cell, within, header_mapping, header_mask_[index] >> within);
    }
}

void Format::lay_out(const Header& header, FramePlan& plan) const
{
    fill_known(symbols(header.length), header_word(header), plan.mean);
    open_none(payload_mapping, plan);
    const int total = 8 * header.length, bits = payload_mapping.bits();
    plan.places.resize(total);
    each_payload_cell(header.length, [&](int first, size_t cell) {
        leave_open(cell, plan);
        for (int bit = first; bit < std::min(first + bits, total); ++bit)
            plan.places[bit ^ 7] =
                place(cell, bit - first, payload_mapping, payload_mask_[bit / 8] >> bit % 8);
    });
}

std::optional<Header> Format::read_header(const uint8_t* bytes) const
{
    // Only what was sent can be checked.
    const uint32_t sent = uint32_t((uint64_t(1) << header_bits()) - 1);
    const uint32_t word =
        (bytes[0] | bytes[1] << 8 | bytes[2] << 16 | uint32_t(bytes[3]) << 24) & sent;
    const Header header{int(word & field_mask), int(word >> field_bits & field_mask)};
    if (header.length < crc_bytes || word != (header_word(header) & sent))
        return {};
    return header;
}

std::vector<cfloat> Format::encode(std::vector<uint8_t> bytes, int number) const
{
    if (int64_t(bytes.size()) > longest() - crc_bytes)
        throw std::invalid_argument("payload must hold at most " +
                                    std::to_string(longest() - crc_bytes) + " bytes");
    append_crc32(bytes);
    const Header header{int(bytes.size()), number & field_mask};
    for (int i = 0; i < header.length; ++i)
        bytes[i] ^= payload_mask_[i];
    bytes.push_back(0);

    std::vector<cfloat> cells;
    fill_known(symbols(header.length), header_word(header), cells);
    each_payload_cell(header.length, [&](int bit, size_t at) {
        const int pair = bytes[bit / 8] | bytes[bit / 8 + 1] << 8;
        cells[at] = payload_mapping.cell(pair >> bit % 8 & ((1 << payload_mapping.bits()) - 1));
    });
    return cells;
}

} // namespace gr::dispersive::gr_ofdm
