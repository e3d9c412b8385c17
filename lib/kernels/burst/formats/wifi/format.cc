#include "kernels/burst/formats/wifi/format.h"

#include "kernels/code/shift_register.h"

#include <bitset>

namespace gr::dispersive::wifi
{
namespace
{

constexpr int dc = carriers / 2, edge = used_cells / 2, length_at = 5, parity_at = 17;
constexpr std::array<int, 4> pilots = {dc - 21, dc - 7, dc + 7, dc + 21};

uint32_t parity(uint32_t word) { return std::bitset<32>(word).count() & 1; }

// Signs from the lowest carrier on, `step` apart.
Symbol from_signs(std::string_view signs, int step, cfloat value)
{
    Symbol cells{};
    int k = dc - step * int(signs.size() / 2);
    for (const char sign : signs) {
        cells[k] = sign == '+' ? value : sign == '-' ? -value : 0;
        k += step;
    }
    return cells;
}

const std::vector<int>& data_carriers()
{
    static const std::vector<int> all = [] {
        std::vector<int> found;
        for (int k = dc - edge; k <= dc + edge; ++k)
            if (k != dc && std::find(pilots.begin(), pilots.end(), k) == pilots.end())
                found.push_back(k);
        return found;
    }();
    return all;
}

std::vector<uint32_t> interleave(int bits)
{
    const int count = data_cells * bits, axis = std::max(bits / 2, 1);
    std::vector<uint32_t> places;
    for (int k = 0; k < count; ++k) {
        const int i = count / 16 * (k % 16) + k / 16;
        const int j = axis * (i / axis) + (i + count - 16 * i / count) % axis, bit = j % bits;
        places.push_back(2 * (bit * carriers + data_carriers()[j / bits]) + (bit % axis == 0));
    }
    return places;
}

} // namespace

std::vector<bool> puncturing(const Mcs& mcs)
{
    std::vector<bool> pattern = {true, true, true, false, false, true};
    pattern.resize(2 * mcs.steps);
    return pattern;
}

int Signal::data_symbols() const
{
    const Mcs& mcs = rates[scheme];
    const int per_symbol = data_cells * mcs.bits * mcs.steps / (mcs.steps + 1);
    return (steps() + per_symbol - 1) / per_symbol;
}

uint32_t Signal::word() const
{
    const uint32_t fields = rates[scheme].field | length << length_at;
    return fields | parity(fields) << parity_at;
}

std::optional<Signal> Signal::read(uint32_t word)
{
    const int length = word >> length_at & max_length;
    for (size_t scheme = 0; scheme < rates.size(); ++scheme)
        if (rates[scheme].field == (word & 15) && !parity(word) && length >= fcs_bytes)
            return Signal{scheme, length};
    return {};
}

const Symbol& short_training()
{
    static const Symbol cells = from_signs("+-+--+0--++++", 4, cfloat(1, 1) * std::sqrt(13 / 6.0f));
    return cells;
}

const Symbol& long_training()
{
    static const Symbol cells =
        from_signs("++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++", 1, 1);
    return cells;
}

const std::vector<uint32_t>& symbol_places(int bits)
{
    static const std::vector<uint32_t> all[] = {interleave(1), interleave(2), interleave(4),
                                                interleave(6)};
    return all[bits / 2];
}

std::array<uint8_t, 127> scrambling(unsigned state)
{
    std::array<uint8_t, 127> bits;
    for (uint8_t& bit : bits) {
        bit = (state >> 6 ^ state >> 3) & 1;
        state = state << 1 | bit;
    }
    return bits;
}

void fill_known(uint32_t signal_word, int symbols, std::vector<cfloat>& cells)
{
    static const std::array<uint8_t, 127> polarity = scrambling(127);
    static const ShiftRegister code(generators);
    constexpr cfloat quarter_turns[] = {{1, 0}, {0, -1}, {-1, 0}, {0, 1}};

    cells.resize(size_t(symbols) * carriers);
    std::fill_n(reinterpret_cast<float*>(cells.data()), 2 * cells.size(), 0.0f);
    for (int k = 0; k < carriers; ++k) {
        cells[k] = long_training()[k] * quarter_turns[k % 4];
        cells[carriers + k] = long_training()[k];
    }
    uint8_t bits[data_cells / 2], coded[data_cells];
    for (int t = 0; t < data_cells / 2; ++t)
        bits[t] = signal_word >> t & 1;
    code.encode(bits, data_cells / 2, coded);
    for (int i = 0; i < data_cells; ++i)
        cells[training_symbols * carriers + symbol_places(1)[i] / 2] = 2.0f * coded[i] - 1;
    for (int j = training_symbols; j < symbols; ++j)
        for (const int k : pilots)
            cells[j * carriers + k] =
                polarity[(j - training_symbols) % polarity.size()] ^ (k == pilots[3]) ? -1 : 1;
}

void lay_out(uint32_t signal_word, FramePlan& plan)
{
    const Signal signal = Signal::read(signal_word).value();
    const Mcs& mcs = rates[signal.scheme];
    const int symbols = head_symbols + signal.data_symbols();
    fill_known(signal_word, symbols, plan.mean);

    std::array<float, carriers> open{};
    for (const int k : data_carriers())
        open[k] = 1;
    const std::vector<uint32_t>& places = symbol_places(mcs.bits);
    plan.variance.resize(plan.mean.size());
    std::fill_n(plan.variance.begin(), head_symbols * carriers, 0.0f);
    plan.places.resize(signal.data_symbols() * places.size());
    uint32_t* to = plan.places.data();
    for (int j = head_symbols; j < symbols; ++j) {
        std::copy(open.begin(), open.end(), &plan.variance[j * carriers]);
        const uint32_t first = 2 * j * mcs.bits * carriers;
        for (const uint32_t place : places)
            *to++ = first + place;
    }
    // The first step of each period sends two bits, and the others one.
    plan.places.resize(signal.steps() + (signal.steps() + mcs.steps - 1) / mcs.steps);
}

} // namespace gr::dispersive::wifi
