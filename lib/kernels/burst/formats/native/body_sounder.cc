#include "kernels/burst/formats/native/body_sounder.h"

#include "kernels/core/require.h"
#include "kernels/modem/pulse.h"

namespace gr::dispersive
{
namespace
{

// What no model holds, relative to the signal: the tails of paths, phase noise, distortion.
constexpr float least_noise = 1e-3f;
// Fewer symbols than this tell less of the Doppler spread than the head does.
constexpr int symbols_for_spread = 8;

BodyDesign checked(BodyDesign design)
{
    require(design.demodulator && design.demodulator->inputs.size() == 1 &&
                design.demodulator->outputs.size() == 1,
            "the demodulator must turn one antenna's samples into a symbol's observations");
    const size_t carriers = design.demodulator->outputs[0].frame_bytes() / sizeof(cfloat);
    require(design.first_carrier >= 0 && design.first_carrier <= design.last_carrier &&
                size_t(design.last_carrier) < carriers && design.symbol_energy > 0 &&
                design.pilot_filter.size() % carriers == 0 && design.centre >= 0,
            "the band, symbol_energy, pilot_filter and centre must suit the link");
    return design;
}

} // namespace

BodySounder::BodySounder(BodyDesign given, int head_samples)
    : design(checked(std::move(given))), head_samples_(head_samples),
      carriers_(int(design.demodulator->outputs[0].frame_bytes() / sizeof(cfloat))),
      period_(int(design.demodulator->inputs[0].items)), inverse_(carriers_, Fft::backward),
      response_(carriers_)
{
}

float BodySounder::signal_power(int symbols, float noise) const
{
    const int width = design.last_carrier - design.first_carrier + 1;
    double energy = 0;
    for (int j = 0; j < symbols; ++j)
        energy += energy_of(&plain_[j * carriers_ + design.first_carrier], width) / symbols;
    const double signal = std::max(energy - double(width) * noise, energy / 10);
    return std::max(float(signal / design.symbol_energy), 1e-30f);
}

// One antenna's part of responses_ (symbols, antennas, 2 reach + 1), from the pilots in plain_.
void BodySounder::add_responses(int symbols, int reach, int antenna, int antennas, float scale)
{
    const int rows = int(design.pilot_filter.size()) / carriers_, taps = 2 * reach + 1;
    for (int j = 0; j < symbols; ++j) {
        multiply(&plain_[j * carriers_], &design.pilot_filter[j % rows * carriers_], carriers_,
                 response_.data());
        inverse_(response_.data(), response_.data());
        cfloat* to = &responses_[size_t(j * antennas + antenna) * taps];
        for (int delay = -reach; delay <= reach; ++delay)
            *to++ = scale * response_[wrap(delay, carriers_)];
    }
}

Sounding BodySounder::measure(const Sounding& head, const Streams& samples, size_t count,
                              int symbols)
{
    const int antennas = samples.antennas, reach = int(head.delay_span / 2) + 1;
    const int taps = antennas * (2 * reach + 1);
    const bool follows = !design.pilot_filter.empty();
    responses_.assign(size_t(symbols) * taps, 0);
    Sounding body = head;
    float snr = 0, response_noise = 0;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const Level& heard = head.levels[antenna];
        body.levels[antenna] = {1, 0, 0};
        if (heard.gain == 0)
            continue;
        const cfloat dc = mean_of(samples[antenna], count);
        shift_down(samples[antenna], count, dc, head.doppler.offset, 1, at_least(samples_, count));
        run(*design.demodulator, symbols, samples_.data(),
            at_least(plain_, size_t(symbols) * carriers_));
        const float signal = signal_power(symbols, heard.noise), gain = 1 / std::sqrt(signal);
        const float noise = std::clamp(heard.noise / signal, 1e-10f, 10.0f);
        body.levels[antenna] = {noise + least_noise, gain, dc};
        snr += 1 / noise;
        // A clean antenna counts fully, and a noisy one by its SNR.
        const float weight = 1 / (1 + noise);
        response_noise += noise * weight * weight / antennas;
        if (follows)
            add_responses(symbols, reach, antenna, antennas, gain * weight);
    }
    body.snr_db = 10 * std::log10(std::max(snr, 0.1f));
    if (!follows)
        return body;

    // The head is too short to find the centre of a wide Doppler spectrum, so the pilots refine it.
    const double noise = response_noise * energy_of(design.pilot_filter.data(), carriers_);
    const Doppler found = measure_doppler(responses_.data(), symbols, taps, period_, noise,
                                          0.5 * head_samples_ / period_);
    body.doppler = {head.doppler.offset + found.offset,
                    symbols < symbols_for_spread ? std::max(found.spread, head.doppler.spread)
                                                 : found.spread};
    return body;
}

} // namespace gr::dispersive
