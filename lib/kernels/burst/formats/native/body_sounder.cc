#include "kernels/burst/formats/native/body_sounder.h"

#include "kernels/core/require.h"
#include "kernels/core/integers.h"

namespace gr::dispersive
{
namespace
{

// What no model holds, relative to the signal: the tails of paths, phase noise, distortion.
constexpr float least_noise = 1e-3f;
// The share of it that stays even where the measured noise is trusted.
constexpr float kept_margin = 0.01f;
// Fewer symbols than this tell less of the Doppler spread than the head does.
constexpr int symbols_for_spread = 8;
// Nor do pilots between which it turns further, in cycles.
constexpr double most_cycles_for_spread = 0.33;
// Over the mean power; one carrier in 3,000 is stronger.
constexpr float strong_fading = 8;

BodyDesign checked(BodyDesign design)
{
    require(design.demodulator && design.demodulator->inputs.size() == 1 &&
                design.demodulator->outputs.size() == 1,
            "the demodulator must turn one antenna's samples into a symbol's observations");
    const size_t carriers = design.carriers();
    require(design.first_carrier >= 0 && design.first_carrier <= design.last_carrier &&
                size_t(design.last_carrier) < carriers && design.symbol_energy > 0 &&
                !design.pilot_filter.empty() && design.pilot_filter.size() % carriers == 0 &&
                design.centre >= 0,
            "the band, symbol_energy, pilot_filter and centre must suit the link");
    design.fit.check();

    require(design.fit.pilots.spacing % design.period() == 0 && design.first_pilots >= 0 &&
                design.first_pilots < design.pilot_stride(),
            "the pilots must be whole symbols apart, and the first within that distance");
    return design;
}

} // namespace

BodySounder::BodySounder(BodyDesign given)
    : design(checked(std::move(given))), carriers_(design.carriers()),
      inverse_(carriers_, Fft::backward)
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

// The signal has a mean of its own: a little from its data, and a whole pilot if the carrier offset
// puts one on DC and the channel is still. Subtracting that would spoil the channel estimate.
void BodySounder::judge_dc(Level& level, size_t count) const
{
    const float power = std::norm(level.dc * level.gain), chance = (1 + level.noise) / count;
    if (power < 2 * chance)
        level.dc = 0;
    else
        level.doubts_dc = power < strong_fading * (chance + design.strongest_pilot / carriers_) &&
                          power * carriers_ > level.noise / 2;
}

// From the observations in plain_, which noise of that variance disturbs.
void BodySounder::add_responses(float noise)
{
    const int count = responses_.count(), rows = int(design.pilot_filter.size()) / carriers_;
    cfloat* row = at_least(rows_, size_t(count) * carriers_);
    for (int j = 0; j < count; ++j, row += carriers_) {
        multiply(&plain_[size_t(design.first_pilots + j * design.pilot_stride()) * carriers_],
                 &design.pilot_filter[j % rows * carriers_], carriers_, row);
        inverse_(row, row);
    }
    responses_.add_antenna(rows_.data(), carriers_, 0,
                           noise * float(energy_of(design.pilot_filter.data(), carriers_)));
}

// By the pilots, if they are enough and follow the fading.
double BodySounder::spread(const Sounding& head)
{
    const int count = responses_.count(), spacing = design.fit.pilots.spacing;
    if (responses_.antennas() == 0 || head.doppler.spread * spacing > most_cycles_for_spread)
        return head.doppler.spread;
    const int reach = std::min(int(head.delay_span / 2) + 1, responses_.reach());
    const int taps = responses_.antennas() * (2 * reach + 1);
    cfloat* to = at_least(rows_, size_t(count) * taps);
    for (int j = 0; j < count; ++j)
        for (int antenna = 0; antenna < responses_.antennas(); ++antenna)
            for (int delay = -reach; delay <= reach; ++delay)
                *to++ = responses_.series(antenna, delay)[j];
    const double found = measure_doppler(rows_.data(), count, taps, spacing, 1).spread;
    return count < symbols_for_spread ? std::max(found, head.doppler.spread) : found;
}

Sounding BodySounder::measure(const Sounding& head, const Streams& samples, size_t count,
                              int symbols)
{
    const FitDesign& fit = design.fit;
    const size_t used = count - 2 * fit.reach;
    responses_.reset(design.pilot_symbols(symbols), std::min(2 * fit.reach, (carriers_ - 1) / 2),
                     head.doppler.offset);
    // The power that a Jakes spectrum moves to other carriers.
    const float moved =
        float(std::min(std::pow(M_PI * head.doppler.spread * carriers_, 2) / 6, 0.5));
    Sounding body = head;
    float snr = 0;
    for (int antenna = 0; antenna < samples.antennas; ++antenna) {
        const Level& heard = head.levels[antenna];
        Level& level = body.levels[antenna] = {1, 0, 0};
        if (heard.gain == 0)
            continue;
        const cfloat* first = samples[antenna] + fit.reach;
        const cfloat dc = mean_of(first, used);
        shift_down(first, used, dc, head.doppler.offset, 1, at_least(samples_, used));
        run(*design.demodulator, symbols, samples_.data(),
            at_least(plain_, size_t(symbols) * carriers_));
        const float signal = signal_power(symbols, heard.noise);
        const float noise = std::clamp(heard.noise / signal, 1e-10f, 10.0f);
        level = {noise + least_noise, 1 / std::sqrt(signal), dc};
        level.margin = (1 - kept_margin) * least_noise;
        judge_dc(level, used);
        snr += 1 / noise;
        if (responses_.count() > 0)
            add_responses(signal * (level.noise + moved));
    }
    body.snr_db = 10 * std::log10(std::max(snr, 0.1f));
    body.doppler.spread = spread(head);

    const std::array<Evidence, 2> evidence{{{fit.head, *head.responses}, {fit.pilots, responses_}}};
    const DelayFit delays = delay_fitter_.fit(fit, evidence, body.doppler.spread);
    const DopplerFit doppler = doppler_fitter_.fit(fit, evidence, head.doppler.offset, delays);
    body.doppler.offset = doppler.offset;
    body.timing = fit.reach + delays.timing;
    body.channel_class = doppler.spectrum * fit.shapes + delays.shape;
    return body;
}

} // namespace gr::dispersive
