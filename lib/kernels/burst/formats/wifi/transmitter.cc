#include "kernels/burst/formats/wifi/transmitter.h"

#include "kernels/core/crc32.h"
#include "kernels/core/require.h"

namespace gr::dispersive::wifi
{
namespace
{

// That of the standard's example.
constexpr unsigned first_state = 0b1011101;

} // namespace

Transmitter::Transmitter(std::vector<Constellation> constellations, float rms)
    : constellations_(std::move(constellations)), gain_(rms / std::sqrt(float(used_cells)))
{
    require(std::equal(rates.begin(), rates.end(), constellations_.begin(), constellations_.end(),
                       [](const Mcs& a, const Constellation& b) { return a.bits == b.bits; }),
            "each rate needs its constellation");
}

size_t Transmitter::scheme_named(std::string mcs) const
{
    for (char& letter : mcs)
        letter = char(std::tolower(uint8_t(letter)));
    std::string names;
    for (size_t scheme = 0; scheme < rates.size(); ++scheme) {
        if (mcs == rates[scheme].name)
            return scheme;
        names += (scheme ? ", " : "") + scheme_name(scheme);
    }
    throw std::invalid_argument("mcs must be one of " + names + ", not '" + mcs + "'");
}

void Transmitter::encode(const std::vector<uint8_t>& psdu, const Signal& signal, unsigned state)
{
    const Mcs& mcs = rates[signal.scheme];
    const size_t sent = size_t(signal.data_symbols()) * data_cells * mcs.bits;
    bits_.assign(sent * mcs.steps / (mcs.steps + 1), 0);
    for (size_t t = 0; t < 8 * psdu.size(); ++t)
        bits_[8 * service_bytes + t] = psdu[t / 8] >> t % 8 & 1;
    const std::array<uint8_t, 127> masks = scrambling(state);
    for (size_t t = 0; t < bits_.size(); ++t)
        bits_[t] ^= masks[t % masks.size()];
    std::fill_n(&bits_[signal.steps() - tail_bits], tail_bits, 0);

    coded_.resize(2 * bits_.size());
    code_.encode(bits_.data(), bits_.size(), coded_.data());
    const std::vector<bool> pattern = puncturing(mcs);
    for (size_t from = 0, to = 0; from < coded_.size(); from += pattern.size())
        for (size_t i = 0; i < pattern.size(); ++i)
            if (pattern[i])
                coded_[to++] = coded_[from + i];
}

void Transmitter::map(const Signal& signal)
{
    const Constellation& constellation = constellations_[signal.scheme];
    const int symbols = head_symbols + signal.data_symbols();
    fill_known(signal.word(), symbols, cells_);
    const uint8_t* coded = coded_.data();
    for (int j = head_symbols; j < symbols; ++j) {
        std::array<int, carriers> labels{};
        for (const uint32_t place : symbol_places(constellation.bits))
            labels[place / 2 % carriers] |= (*coded++ ^ (place & 1)) << place / 2 / carriers;
        for (const uint32_t place : symbol_places(1))
            cells_[j * carriers + place / 2] = constellation.points[labels[place / 2]];
    }
}

// Samples `first` to `first + count` of the periodic wave, with both ends halved.
void Transmitter::add_symbol(const cfloat* cells, int first, int count)
{
    Symbol wave;
    for (int k = 0; k < carriers; ++k)
        wave[k ^ carriers / 2] = gain_ * cells[k];
    backward_(wave.data(), wave.data());
    burst_.back() += 0.5f * wave[first % carriers];
    for (int n = first + 1; n <= first + count; ++n)
        burst_.push_back(wave[n % carriers]);
    burst_.back() *= 0.5f;
}

const Buffer<cfloat>& Transmitter::send(const std::vector<uint8_t>& psdu, size_t scheme,
                                        unsigned state)
{
    require(scheme < rates.size() && state < 128, "scheme must be 0 to 7, and state 0 to 127");
    require(psdu.size() >= fcs_bytes && psdu.size() <= wifi::max_length,
            "a frame must hold at most 4091 bytes, and then its FCS of 4");
    const Signal signal{scheme, int(psdu.size())};
    encode(psdu, signal, state);
    map(signal);

    burst_.assign(1, 0);
    add_symbol(short_training().data(), 0, short_samples);
    add_symbol(long_training().data(), carriers - 2 * guard, long_samples);
    for (size_t at = training_symbols * carriers; at < cells_.size(); at += carriers)
        add_symbol(&cells_[at], carriers - guard, period);
    limit_peak(burst_.data(), burst_.size());
    return burst_;
}

const Buffer<cfloat>& Transmitter::burst(const uint8_t* payload, size_t length, uint32_t sequence,
                                         uint32_t, size_t scheme)
{
    psdu_.assign(payload, payload + length);
    append_crc32(psdu_);
    return send(psdu_, scheme, (first_state - 1 + sequence % 127) % 127 + 1);
}

} // namespace gr::dispersive::wifi
