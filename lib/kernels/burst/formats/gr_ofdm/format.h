// The packets of GNU Radio's digital.ofdm_tx: sync words, one header symbol, then the payload.
#pragma once

#include <gnuradio/dispersive/grid.h>

#include <optional>

namespace gr::dispersive::gr_ofdm
{

struct Header {
    int length; // in bytes, the payload's CRC-32 included
    int number;
};

// The cell sent for a label is amplitude * grid.constellation.points[label].
struct Mapping {
    Grid grid; // data on every cell
    float amplitude;

    int bits() const { return grid.constellation.bits; }
    cfloat cell(int label) const { return amplitude * grid.constellation.points[label]; }
};

// What is known of a packet's cells, each (symbols, carriers). The cells left open are all in
// the symbols from first_open on, and share one mapping.
struct Cells {
    int symbols, first_open;
    const Mapping* mapping;
    std::vector<cfloat> mean;
    std::vector<float> variance;
    std::vector<uint8_t> is_open, labels;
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

    // The sync words and an unknown header, or a whole packet with an unknown payload.
    void lay_out(Cells& cells) const;
    void lay_out(const Header& header, Cells& cells) const;

    // From the labels; nothing, or false, if the CRC fails. `bytes` gets the payload alone.
    std::optional<Header> read_header(const Cells& cells) const;
    bool read_payload(const Header& header, const Cells& cells, std::vector<uint8_t>& bytes) const;

    // (symbols, carriers)
    std::vector<cfloat> encode(std::vector<uint8_t> payload, int number) const;

    const int carriers, guard;
    const Allocation allocation;

private:
    void start(int symbols, int first_open, const Mapping& mapping, Cells& cells) const;
    int header_label(uint32_t word, size_t index) const;
    // Calls visit(first bit, index into the cells) for each cell of a payload of this length.
    template <class Visit>
    void each_payload_cell(int length, Visit visit) const;

    const Mapping header_, payload_;
    std::vector<uint8_t> header_mask_, payload_mask_; // a label each, and a byte each
};

} // namespace gr::dispersive::gr_ofdm
