#pragma once

#include "kernels/core/fft.h"

namespace gr::dispersive
{

// Finds the frequencies that stand out of a spectrum, and filters them out with no delay.
class Notch
{
public:
    // `band` lists the occupied carriers, of which carriers / 2 is DC.
    Notch(int carriers, const std::vector<size_t>& band);

    // notched (size) becomes 1 - median / power where the power stands out of the band's median,
    // and 0 elsewhere. With `faint` it also takes narrow peaks that fading could have made.
    // Returns whether there is any.
    bool find(const cfloat* samples, size_t count, bool faint, std::vector<float>& notched);

    void apply(const std::vector<float>& notched, cfloat* samples, size_t count);

    const size_t size; // a power of two, with at least two bins to a carrier

private:
    size_t measure_spectrum(const cfloat* samples, size_t count);
    void mark_peaks(float median, float foot, float top, size_t widest,
                    std::vector<float>& notched) const;

    const size_t carriers_;
    std::vector<size_t> band_; // in bins
    Fft forward_, long_forward_, long_inverse_;
    const std::vector<cfloat> window_;
    Buffer<cfloat> segment_, response_, removed_;
    std::vector<float> spectrum_, energies_, sorted_;
};

} // namespace gr::dispersive
