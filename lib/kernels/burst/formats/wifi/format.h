// The frames of IEEE 802.11a/g/p: short training, long training, SIGNAL, then the data symbols.
//
// Carriers are in ascending frequency, with DC at 32. A frame, as the burst receiver sees it,
// starts with the long training: its 160 samples are two ordinary symbols with a guard of 16, of
// which the first is turned by a quarter of the FFT.
#pragma once

#include "kernels/burst/format.h"

namespace gr::dispersive::wifi
{

constexpr int carriers = 64, guard = 16, period = 80, data_cells = 48, used_cells = 52;
constexpr int short_period = 16, short_samples = 160, long_samples = 160;
constexpr int training_symbols = 2, head_symbols = 3;
constexpr int max_length = 4095, fcs_bytes = 4, service_bytes = 2, tail_bits = 6;

inline const std::vector<int> generators = {0133, 0171};

struct Mcs {
    const char* name;
    uint32_t field; // in SIGNAL, first bit lowest
    int bits;       // in a cell
    int steps;      // of the code, for which it sends steps + 1 bits
};

// By scheme, which is also the `encoding` of gr-ieee802-11.
constexpr std::array<Mcs, 8> rates = {{{"bpsk-1/2", 0b1011, 1, 1},
                                       {"bpsk-3/4", 0b1111, 1, 3},
                                       {"qpsk-1/2", 0b1010, 2, 1},
                                       {"qpsk-3/4", 0b1110, 2, 3},
                                       {"16qam-1/2", 0b1001, 4, 1},
                                       {"16qam-3/4", 0b1101, 4, 3},
                                       {"64qam-2/3", 0b1000, 6, 2},
                                       {"64qam-3/4", 0b1100, 6, 3}}};

// (steps, 2) true where the code's output is sent.
std::vector<bool> puncturing(const Mcs& mcs);

struct Signal {
    size_t scheme;
    int length; // in bytes, the FCS included

    int steps() const { return 8 * (service_bytes + length) + tail_bits; }
    int data_symbols() const;
    uint32_t word() const; // first bit lowest

    // Nothing if the parity fails, or no frame has that rate and length. Ignores the reserved bit.
    static std::optional<Signal> read(uint32_t word);
};

using Symbol = std::array<cfloat, carriers>;

const Symbol& short_training();
const Symbol& long_training();

// For each coded bit of one symbol, as Framing counts places. The standard's constellations are
// ours negated, which inverts the first bit of each axis.
const std::vector<uint32_t>& symbol_places(int bits);

// (symbols, carriers) the long training, SIGNAL and the pilots, and 0 elsewhere.
void fill_known(uint32_t signal_word, int symbols, std::vector<cfloat>& cells);

// With the data open, up to the tail: the pad bits after that are left out of the code.
void lay_out(uint32_t signal_word, FramePlan& plan);

// The 127 bits that the scrambler x^7 + x^4 + 1 sends from this state, whose lowest bit is x^1.
std::array<uint8_t, 127> scrambling(unsigned state);

} // namespace gr::dispersive::wifi
