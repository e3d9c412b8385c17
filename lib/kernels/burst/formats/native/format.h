// Version 1 of the air format, which docs/packet-format.md defines.
#pragma once

#include "kernels/burst/format.h"
#include "kernels/code/framing.h"
#include "kernels/code/shift_register.h"

#include <gnuradio/dispersive/modem.h>

#include <optional>

namespace gr::dispersive
{

struct Header {
    uint16_t length; // of the payload, in bytes
    uint32_t sequence;
};

// The head of a packet: short OFDM symbols, of which the first form a periodic signal and the
// others carry the header in their differences.
struct HeadFormat {
    static constexpr int training_symbols = 6, header_symbols = 6;
    static constexpr int symbols = training_symbols + header_symbols;
    static constexpr int code_steps = 76, coded_bits = 3 * code_steps;

    HeadFormat(int carriers, int first_bin, std::vector<cfloat> steps, std::vector<int> slots);

    int carriers;  // M, the period of the training
    int first_bin; // the lowest frequency in use, in cycles per M samples
    int bins;
    std::vector<cfloat> steps; // (symbols, bins): a cell is the last symbol's times this
    std::vector<int> slots;    // (header_symbols, bins): the coded bit that flips a step, or -1
    ShiftRegister code;

    int guard() const { return carriers / 4; }
    int period() const { return carriers + guard(); }
    int samples() const { return symbols * period(); }
    // Where a bin lies among a symbol's cells, and in the output of an FFT.
    int cell(int bin) const { return carriers / 2 + first_bin + bin; }
    int fft_index(int bin) const { return ((first_bin + bin) % carriers + carriers) % carriers; }

    // Its receive pulse has half the guard on either side.
    Waveform waveform() const;

    // cells (symbols, carriers)
    void encode(const Header& header, cfloat* cells) const;

    // From the LLRs (code_steps) of the code's input; nothing if the version or the CRC is wrong.
    static std::optional<Header> parse(const float* information);
};

// The body is one frame: the count of remaining packets, the payload, a CRC-32, and zeros.
class BodyFormat
{
public:
    explicit BodyFormat(const Framing& framing);

    int symbols(size_t length) const;
    size_t max_length() const;

    static void pack(const Header& header, uint32_t remaining, const uint8_t* payload,
                     uint8_t* frame);
    static bool passes(const Header& header, const uint8_t* frame);
    static uint32_t remaining(const uint8_t* frame);
    static const uint8_t* payload(const uint8_t* frame) { return frame + 4; }

private:
    std::vector<size_t> frame_bytes_; // by the number of symbols, less one
};

} // namespace gr::dispersive
