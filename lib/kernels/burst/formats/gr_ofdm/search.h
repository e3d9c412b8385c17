#pragma once

#include "kernels/burst/formats/gr_ofdm/format.h"
#include "kernels/burst/sample_history.h"

#include <array>

namespace gr::dispersive::gr_ofdm
{

// Where a packet may start, give or take a quarter of a symbol.
struct Candidate {
    int64_t start;
    double frequency; // in cycles per sample, ambiguous by two carrier spacings
};

// Peaks in the likeness of the first sync word's two halves (Schmidl and Cox 1997). The measure is
// a correlation coefficient, so that neither gain nor DC moves it.
class Search
{
public:
    explicit Search(const Format& format);

    // The next candidate that starts no later than `latest`. Reads two symbols past that.
    std::optional<Candidate> next(const SampleHistory& history, int64_t latest);
    void reset();

private:
    // Of samples a, and b half an FFT later.
    struct Sums {
        std::complex<double> a, b, product;
        double energy;
    };
    static constexpr int ring = 32, reach = 4;

    void measure(const cfloat* samples);
    bool is_peak(int64_t window) const;
    static size_t slot(int64_t index) { return size_t(index) % ring; }

    const int half_, hop_, blocks_, lead_;
    double sign_ = 1;
    int64_t next_block_;
    std::array<Sums, ring> sums_;
    std::array<std::complex<double>, ring> likeness_; // by a window's first block
};

} // namespace gr::dispersive::gr_ofdm
