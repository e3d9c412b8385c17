#pragma once

#include "kernels/burst/formats/wifi/delay_fit.h"
#include "kernels/burst/formats/wifi/search.h"
#include "kernels/core/fft.h"

namespace gr::dispersive::wifi
{

// Measures a burst by its long training: timing, carrier offset, levels and the delay profile.
class Sounder
{
public:
    explicit Sounder(std::vector<std::shared_ptr<const DelayModel>> models);

    // Around a candidate's start, locate() reads this far. sound() and matched(0) read to
    // head_reach after the position that it gives.
    static constexpr int search_reach = 400, head_reach = head_symbols * period;

    // Where the long training starts, by the paths' centre of power, if it is there.
    std::optional<int64_t> locate(const SampleHistory& history, const Candidate& candidate);

    // All but what SIGNAL says, unless the training's two halves differ. channel_class names the
    // likeliest delay model, and the levels' dc is that of the short training alone.
    std::optional<Burst> sound(const SampleHistory& history, int64_t training, double frequency);

    // sum_antennas conj(H) y / noise for a symbol of the burst last sounded; SIGNAL is 0.
    Symbol matched(const SampleHistory& history, int symbol);

    const std::vector<std::shared_ptr<const DelayModel>> models;

private:
    struct Antenna {
        cfloat dc;
        float gain, noise; // as in Level
        Symbol response;   // at that gain
        DelayFit fit;
    };

    double refine(const SampleHistory& history, double frequency, Sounding& sounding);
    Symbol spectrum(const SampleHistory& history, int antenna, int64_t position);
    float measure(const SampleHistory& history, int antenna);
    std::pair<size_t, int> likeliest_model(int antennas);

    Fft forward_, backward_, demodulate_;
    std::vector<cfloat> training_spectrum_;

    int64_t first_half_ = 0, signal_at_ = 0; // where their FFTs start
    double frequency_ = 0;
    std::array<Antenna, max_antennas> antennas_;
};

} // namespace gr::dispersive::wifi
