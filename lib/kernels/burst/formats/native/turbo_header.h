#pragma once

#include "kernels/burst/formats/native/format.h"
#include "kernels/code/bcjr.h"
#include "kernels/burst/formats/native/weights.h"
#include "kernels/core/fft.h"

namespace gr::dispersive
{

// Reads a header of version 1 that is too weak for its differences. A bit negates all later cells
// of its bin, so each bin is a trellis of two states inside the header's code. The two decoders and
// a Wiener estimate of the channel pass extrinsic values round, starting from the training.
class TurboHeader
{
public:
    // It expects payloads of at most max_length bytes, which tells it the header's first bits.
    TurboHeader(const HeadFormat& head, int antennas, float max_delay_span, double max_doppler,
                size_t max_length);

    // spectra (antennas, symbols, carriers), trust (antennas). Returns the training's SNR.
    float listen(const cfloat* spectra, const float* trust);

    // Of the head last listened to.
    std::optional<Header> decode();

private:
    static constexpr int symbols = 12;

    struct Antenna {
        std::vector<cfloat> cells; // (symbols, bins) levelled, and without the known factors
        std::vector<std::pair<int, float>> taps; // the delay and power of each that is heard
        float floor, signal;                     // the noise of a tap, and the power of a cell
        float trust;
    };
    using Series = std::array<float, symbols>;

    void find_responses(const Antenna& antenna, int count);
    void find_taps(Antenna& antenna);
    Series smooth(int delay, float power, const Series& noise, const Series& certainty,
                  const cfloat* turns);
    void add_llrs(const Antenna& antenna);
    void decode_bins();
    float evidence(const Header& header);

    const HeadFormat& head_;
    const int size_, bins_, reach_;
    Fft forward_, inverse_;
    Bcjr decoder_;
    HeadLeveller level_;
    std::vector<float> known_; // the LLRs of the coded bits that every header starts with
    Series correlation_;       // of a tap, by the distance in symbols
    std::vector<Antenna> antennas_;

    // (symbols, bins) Of each cell's sign: its LLR by its observation, and its mean by all else.
    std::vector<float> llrs_, means_;
    // (header_symbols, bins) the LLRs of the changes of sign, by the code and by the cells.
    std::vector<float> by_code_, by_cells_;
    Buffer<cfloat> responses_, smoothed_;
    std::vector<float> powers_, weights_;
};

} // namespace gr::dispersive
