#pragma once

#include "kernels/core/fft.h"
#include "kernels/burst/doppler.h"
#include "kernels/burst/fit/responses.h"
#include "kernels/burst/formats/native/format.h"

namespace gr::dispersive
{

// What a head tells of the channel, relative to the timing and frequency it was read with.
struct HeadSounding {
    int centre;       // midway between the first and the last path, in samples
    float delay_span; // from the first to the last
    Doppler doppler;
    // The noise is a variance per sample within the head's band, and the gain 1 or 0.
    std::array<Level, max_antennas> levels;
    std::shared_ptr<const Responses> responses; // around the centre
};

// Once the header is decoded, all of a head's cells are known.
class HeadSounder
{
public:
    // Paths are sought within max_delay_span samples of each other.
    HeadSounder(const HeadFormat& head, float max_delay_span, int antennas);

    // samples (antennas, head.samples) and their observations (antennas, symbols, carriers), both
    // with the carrier offset `frequency` removed.
    HeadSounding measure(const Header& header, const cfloat* samples, const cfloat* observations,
                         double frequency);

private:
    float noise(const cfloat* samples, double frequency);
    void find_responses(const cfloat* observations, cfloat* responses);
    float find_profile(const cfloat* responses, int first_symbol);
    void combine_antennas(const cfloat* observations, HeadSounding& sounding);
    std::pair<int, int> first_and_last_path(float floor) const;
    float power_at(int delay) const;
    void keep_spectra(const cfloat* observations, float noise, Spectra& spectra) const;
    std::shared_ptr<const Responses> keep_responses(const HeadSounding& sounding,
                                                    const cfloat* observations, double frequency);

    const HeadFormat& head_;
    const int antennas_, soundings_;
    const float max_delay_span_, lobe_;
    const std::vector<cfloat> window_, taper_;
    Fft forward_, inverse_;
    Buffer<cfloat> block_, cells_, responses_, paths_;
    std::vector<float> profile_, sorted_, looks_;
    std::array<float, max_antennas> floors_;       // the noise of each antenna's responses
    std::array<float, max_antennas> heard_floors_; // the same before they were scaled
    std::vector<std::shared_ptr<Responses>> kept_; // each is used again once its packet is done
};

} // namespace gr::dispersive
