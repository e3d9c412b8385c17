#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

#include <vector>

namespace gr::dispersive
{

// Frequency responses without a taper, scaled so that every antenna has the same noise.
struct Spectra {
    int size, bins;             // neighbouring bins lie 1 / size cycles per sample apart
    int centre;                 // the delay that the impulse responses count from
    std::vector<cfloat> values; // (antennas and responses, bins)
};

// Impulse responses that were measured at even intervals, scaled so that their noise has power 1.
class Responses
{
public:
    // Starts again, for `count` responses at the delays -reach to reach, measured with that carrier
    // offset (cycles per sample) removed.
    void reset(int count, int reach, double offset);

    // rows (count, size) are circular, with delay 0 at `centre`, and noise of that power.
    void add_antenna(const cfloat* rows, int size, int centre, float noise);

    // Those that they were made from, if whoever measured them keeps them here.
    Spectra& spectra() { return spectra_; }
    const Spectra& spectra() const { return spectra_; }

    int count() const { return count_; }
    int reach() const { return reach_; }
    double offset() const { return offset_; }
    int antennas() const { return int(powers_.size()) / (2 * reach_ + 1); }

    // (count) one tap over time, and its mean power.
    const cfloat* series(int antenna, int delay) const
    {
        return &values_[at(antenna, delay) * count_];
    }
    float power(int antenna, int delay) const { return powers_[at(antenna, delay)]; }

private:
    size_t at(int antenna, int delay) const
    {
        return size_t(antenna) * (2 * reach_ + 1) + reach_ + delay;
    }

    int count_ = 0, reach_ = 0;
    double offset_ = 0;
    std::vector<cfloat> values_;
    std::vector<float> powers_;
    Spectra spectra_{};
};

} // namespace gr::dispersive
