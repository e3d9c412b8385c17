#pragma once

#include "kernels/burst/course/straightener.h"
#include "kernels/burst/format.h"

namespace gr::dispersive
{

// CP-OFDM on the carriers `lowest` to `highest`, counted from DC.
struct PrefixedSymbols {
    int carriers, guard, lowest, highest;

    int period() const { return carriers + guard; }
    // In cycles per sample.
    double width() const { return double(highest - lowest + 1) / carriers; }
    double middle() const { return (lowest + highest) / 2.0 / carriers; }
};

// Measures a frame's clock error and carrier drift by its cyclic prefixes alone, and takes them out
// of its samples. So it serves any CP-OFDM format, whatever its pilots. A prefix a comes again as
//   b(t) = exp(j 2 pi frequency carriers) a(t + clock carriers),
// `carriers` samples later. Each symbol's angle gives its frequency, and what is left of b - a lies
// along the derivative of a. A place in the prefix counts by how well it repeats, so those that
// hold the echo of the symbol before hardly do.
//
// The frame's first prefix starts at frame_start, or up to half a guard later.
class PrefixFollower
{
public:
    // Clock errors are sought up to max_clock.
    PrefixFollower(const PrefixedSymbols& shape, double max_clock);

    // As in BurstFormat.
    void follow_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out);
    bool follow_drift(Drift drift, Burst& burst, const Stretch& arrived, size_t count, cfloat* out);

private:
    void start(const Burst& burst, const Stretch& arrived);
    void straighten(int antenna, size_t count, cfloat* out);
    void compare(int symbols);
    void sum_turns(int symbols);
    double clock_error(int symbols) const;
    void measure_clock();
    bool keep_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out);
    std::vector<double> frequencies(int symbols) const;
    cfloat dc(int antenna) const { return burst_->sounding.levels[antenna].dc; }
    const cfloat* prefix(int antenna, int symbol) const;

    const PrefixedSymbols shape_;
    const int places_; // from a symbol's start, where its prefix may lie
    const double max_clock_;
    Straightener straightener_;

    // Of the burst at hand.
    const Burst* burst_ = nullptr;
    Stretch arrived_{};
    Course course_{};
    size_t stride_ = 0;
    Buffer<cfloat> centred_;     // (antennas, stride) along the course, with the band at DC
    std::vector<cfloat> turns_;  // (symbols) the weighted sums of b conj(a)
    std::vector<float> weights_; // (antennas, places)
};

} // namespace gr::dispersive
