// Versions 1 and 2 of the air format, which docs/reference/packet-format.md defines.
#pragma once

#include "kernels/burst/format.h"
#include "kernels/code/framing.h"
#include "kernels/code/shift_register.h"

#include <gnuradio/dispersive/modem.h>

#include <optional>
#include <string>

namespace gr::dispersive
{

struct Header {
    uint16_t length;   // of the payload, in bytes
    uint32_t sequence; // in version 2, part of the body
    uint8_t mcs;       // in version 2: constellation and code rate
};

// The head of a packet: short OFDM symbols, of which the first form a periodic signal and the
// others carry the header: in their differences in version 1, and beside pilots in version 2.
struct HeadFormat {
    static constexpr int most_code_steps = 76, most_coded_bits = 3 * most_code_steps;

    HeadFormat(int version, int carriers, int first_bin, int bins, std::vector<cfloat> steps,
               std::vector<int> slots);

    int version;
    int carriers;  // M, the period of the training
    int first_bin; // the lowest frequency in use, in cycles per M samples
    int bins;
    int symbols, header_symbols, training_symbols;
    std::vector<cfloat>
        steps; // (symbols, bins): but for the header, a cell is the last one's times this
    std::vector<int> slots; // (header_symbols, bins): the coded bit that flips a cell, or -1
    ShiftRegister code;
    int code_steps;

    // Whole periods of the training that any timing leaves.
    int blocks() const { return 5 * training_symbols / 4 - 1; }
    int guard() const { return carriers / 4; }
    int period() const { return carriers + guard(); }
    int samples() const { return symbols * period(); }
    // Where a bin lies among a symbol's cells, and in the output of an FFT.
    int cell(int bin) const { return carriers / 2 + first_bin + bin; }
    int fft_index(int bin) const { return wrap(first_bin + bin, carriers); }

    // Its receive pulse has half the guard on either side.
    Waveform waveform() const;

    // (symbols, bins) the cells, were every coded bit 0.
    std::vector<cfloat> blank_cells() const;
    // cells (symbols, carriers)
    void encode(const Header& header, cfloat* cells) const;

    // From the LLRs (code_steps) of the code's input; nothing if the version or the CRC is wrong.
    std::optional<Header> parse(const float* information) const;
};

// The body is one frame: in version 2 the sequence number, then the count of remaining packets, the
// payload, a CRC-32, and zeros.
class BodyFormat
{
public:
    // A body is whole blocks of `block` symbols.
    BodyFormat(int version, const Framing& framing, int block = 1);

    // Whether it holds a byte of payload.
    bool is_usable() const { return frame_bytes_.back() > overhead(); }
    int symbols(size_t length) const;
    size_t max_length() const;

    void pack(const Header& header, uint32_t remaining, const uint8_t* payload,
              uint8_t* frame) const;

    // Nothing if the CRC fails.
    std::optional<Contents> unpack(const Header& header, const uint8_t* frame) const;

private:
    size_t payload_start() const { return version_ == 1 ? 4 : 8; }
    size_t overhead() const { return payload_start() + 4; }
    uint32_t crc(const Header& header, const uint8_t* frame) const;

    int version_, block_;
    std::vector<size_t> frame_bytes_; // by the number of symbols, less one
};

// One of the constellations and codes that a link's packets can have; version 1 has only one.
struct BodyScheme {
    std::string name;
    uint8_t mcs;
    Grid grid;
    std::shared_ptr<Code> code;
    int block = 1; // symbols that the precoder spreads over
};

} // namespace gr::dispersive
