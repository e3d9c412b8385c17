// The packets of GNU Radio's digital.ofdm_tx: sync words, one header symbol, then the payload.
#pragma once

#include "kernels/burst/format.h"

#include <gnuradio/dispersive/grid.h>

#include <optional>

namespace gr::dispersive::gr_ofdm
{

struct Header {
    int length; // in bytes, the payload's CRC-32 included
    int number;
};

// The cell sent for a label is amplitude * constellation.points[label].
struct Mapping {
    Constellation constellation;
    float amplitude;

    int bits() const { return constellation.bits; }
    cfloat cell(int label) const { return amplitude * constellation.points[label]; }
};

// Carriers are indices in ascending frequency. The header uses row 0 of each list of rows, and
// the payload goes on from there, starting over at each list's end.
struct Allocation {
    std::vector<std::vector<cfloat>> sync_words;
    std::vector<std::vector<int>> data_carriers, pilot_carriers;
    std::vector<std::vector<cfloat>> pilot_symbols;
};

class Format
{
public:
    static constexpr int max_length = 4095, crc_bytes = 4;

    Format(int guard, Allocation allocation, Mapping header, Mapping payload, bool scrambles);

    int period() const { return carriers + guard; }
    int sync_symbols() const { return int(allocation.sync_words.size()); }
    int head_symbols() const { return sync_symbols() + 1; }
    int symbols(int length) const;
    // With few carriers the header is cut short, and counts fewer than max_length bytes.
    int longest() const;
    bool checks_header() const; // whether all of its CRC is sent

    // The sync words and an unknown header, or a whole packet with an unknown payload. The cells
    // are divided by the amplitude of the unknown ones.
    void lay_out(FramePlan& plan) const;
    void lay_out(const Header& header, FramePlan& plan) const;

    // From the bytes of the first of those frames.
    std::optional<Header> read_header(const uint8_t* bytes) const;

    // (symbols, carriers)
    std::vector<cfloat> encode(std::vector<uint8_t> payload, int number) const;

    const int carriers, guard;
    const Allocation allocation;
    const Mapping header_mapping, payload_mapping;

private:
    // (symbols, carriers) as sent: the sync words, the pilots and the header, and 0 elsewhere.
    void fill_known(int symbols, uint32_t header, std::vector<cfloat>& cells) const;
    uint32_t place(size_t cell, int bit, const Mapping& mapping, int inverts) const;
    int header_bits() const;
    int header_label(uint32_t word, size_t index) const;
    // Calls visit(first bit, index into the cells) for each cell of a payload of this length.
    template <class Visit>
    void each_payload_cell(int length, Visit visit) const;

    std::vector<uint8_t> header_mask_, payload_mask_; // a label each, and a byte each
};

} // namespace gr::dispersive::gr_ofdm
