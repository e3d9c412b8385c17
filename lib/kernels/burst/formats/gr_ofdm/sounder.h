#pragma once

#include "kernels/burst/formats/gr_ofdm/place_weigher.h"
#include "kernels/burst/formats/gr_ofdm/search.h"

namespace gr::dispersive::gr_ofdm
{

// Paths anywhere from `lead` to lead + span samples into the FFT window. The modes are the
// eigenvectors of their correlation over the carriers of the last sync word.
struct DelayModel {
    int span, lead;
    std::vector<cfloat> modes; // (count, carriers), orthonormal
    std::vector<float> powers; // (count), summing to 1
};

// What the sync words say of a packet.
struct SyncSounding {
    int64_t start;    // of the packet, by the earliest path that the delay model allows
    int delay_model;  // the likeliest
    double frequency; // carrier offset in cycles per sample
    float gain;       // brings the cells to the size that they were sent with
    float noise;      // at that gain, with the interference between carriers
    float doppler;    // in carrier spacings; rough, and 0 without a second sync word
};

class Sounder
{
public:
    Sounder(const Format& format, std::vector<DelayModel> models);

    // Nothing unless the sync words are there. Reads no further than half an FFT past their end.
    std::optional<SyncSounding> sound(const SampleHistory& history, const Candidate& candidate);

    const std::vector<DelayModel> models;

private:
    struct Likelihood {
        std::vector<float> weights;    // (modes, noise levels)
        std::vector<double> penalties; // (noise levels)
    };

    void transform(const SampleHistory& history, int64_t window, const SyncSounding& sounding);
    void divide_out(int shift);
    float match() const;
    bool find_whole_offset(SyncSounding& sounding);
    void fit_delays(int64_t window, int centre, int reach, SyncSounding& sounding);
    void compare_words(SyncSounding& sounding) const;

    const Format& format_;
    const int carriers_, words_;
    int widest_shift_, last_word_carriers_ = 0;
    std::vector<cfloat> inverses_;        // (words, carriers) of the sync words, or 0
    std::vector<Likelihood> likelihoods_; // of each model
    Buffer<cfloat> samples_, spectra_, responses_;
    Fft forward_;
    PlaceWeigher place_weigher_;
};

} // namespace gr::dispersive::gr_ofdm
