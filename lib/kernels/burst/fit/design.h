// What each channel class would look like when sounded. packet/probes.py makes these tables.
#pragma once

#include "kernels/burst/fit/responses.h"

namespace gr::dispersive
{

// One way of measuring responses: by the head, or by the body's pilots.
struct Probe {
    // The Doppler fit takes a tap's responses in blocks of at most this many, and knows its SNR to
    // the nearest of these levels: -5 dB, 0 dB, and so on.
    static constexpr int block = 16, levels = 8;

    int spacing;  // samples from one response to the next
    float weight; // the independent values in a tap, since neighbours are alike in a narrow band
    // (shapes, 6 reach + 1) around delay 0: the mean power of each tap under a channel of unit
    // power, and the part of it that comes from data or other delays and so is no fading.
    std::vector<float> profiles, strays;
    // Of C = snr R + I, the covariance of a block of each length: (spectra, levels, lengths, block,
    // block) its inverse, and (spectra, levels, lengths) the logarithm of its determinant.
    std::vector<float> precisions, log_determinants;
};

// The classes are all pairs of a Doppler spectrum and a shape in delay, the shapes counting
// fastest.
struct FitDesign {
    int shapes;
    int reach; // the shapes lie within this many samples of delay 0, which is sought as far
    std::vector<std::vector<float>> offsets; // for each spectrum, those to try: evenly spaced
    Probe head, pilots;
    // (modes, the head's bins) the frequency responses that the link's very paths can make around
    // delay 0: orthogonal, each with its Wiener gain for energy. Empty if nothing interpolates.
    std::vector<cfloat> path_modes;

    void check() const;
    int profile_size() const { return 6 * reach + 1; }
    // The delays of those responses that count, on each side.
    int window(const Responses& responses) const { return std::min(2 * reach, responses.reach()); }
};

// What a probe measured.
struct Evidence {
    const Probe& probe;
    const Responses& responses;
};

} // namespace gr::dispersive
