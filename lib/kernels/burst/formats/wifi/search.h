#pragma once

#include "kernels/burst/formats/wifi/format.h"

namespace gr::dispersive::wifi
{

// Where a short training may start, give or take four of its periods.
struct Candidate {
    int64_t start;
    double frequency; // in cycles per sample, within two carrier spacings
};

// Peaks in the likeness of each 16 samples to the next 16, over the length of the short training.
// Every pair gives a correlation coefficient of its own, so that neither DC nor a gain that is
// still settling moves it.
class Search
{
public:
    Search() { reset(); }

    // The next one that the samples so far show.
    std::optional<Candidate> next(const SampleHistory& history);
    void reset();

private:
    static constexpr int ring = 32;
    static size_t slot(int64_t index) { return size_t(index) % ring; }

    bool measure(const SampleHistory& history);
    bool is_peak(int64_t window, int antennas) const;

    int64_t next_pair_, measured_;
    std::array<cfloat, ring> pairs_, windows_; // the latter by their first pair
};

} // namespace gr::dispersive::wifi
