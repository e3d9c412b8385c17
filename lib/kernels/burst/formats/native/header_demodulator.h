#pragma once

#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// From a head's observations to soft values of the header's coded bits.
class HeaderDemodulator
{
public:
    virtual ~HeaderDemodulator() = default;

    // spectra (antennas, symbols, carriers), trust (antennas). Adds to `coded` values in proportion
    // to LLRs. False if the known cells do not agree, so that no header can be here.
    virtual bool demodulate(const cfloat* spectra, const float* trust, float* coded) = 0;
};

// Version 1: each cell against the one before it, with no channel estimate.
std::unique_ptr<HeaderDemodulator> make_differential_demodulator(const HeadFormat& head,
                                                                 int antennas);

// Version 2: against a channel that is smoothed from the pilots.
std::unique_ptr<HeaderDemodulator> make_coherent_demodulator(const HeadFormat& head, int antennas,
                                                             float max_delay_span,
                                                             double max_doppler);

} // namespace gr::dispersive
