#include "kernels/burst/formats/wifi/sounder.h"

#include "kernels/burst/formats/wifi/dc.h"
#include "kernels/core/require.h"

#include <numeric>

namespace gr::dispersive::wifi
{
namespace
{

// The long training is sought at this many places, from 80 samples before the expected one.
constexpr int places = 160, stretch = places + long_samples, earliest = short_samples - 80;
// The squared correlation coefficients of this many neighbouring places count together.
constexpr int paths_window = 12;
// Their sum for noise or data, and the least by which a training exceeds that: one at -6 dB.
constexpr float chance_match = 0.09f, least_match = 0.18f;
// Noise gives a smoothness of 0 +- 0.1, and a training at -3 dB one of 0.5.
constexpr float least_snr = 0.4f, least_smoothness = 0.38f;
// Relative to the signal: what no delay model is asked to fit, and what single precision leaves.
constexpr float model_floor = 1e-3f, precision_floor = 1e-7f;
// An antenna that hears less than this of the burst has its level set by its noise.
constexpr float faintest_snr = 0.1f;
// FFTs start half a guard early. The delay models are tried with shifts from there.
constexpr int lead = guard / 2, first_shift = DelayFit::first_shift;

// The mean cosine between neighbouring carriers, for paths around the lead. Strong narrow noise
// can match the training in time, but here each carrier counts alike.
float smoothness_of(const Symbol& response)
{
    const cfloat step = std::polar(1.0f, float(2 * M_PI * lead / carriers));
    float sum = 0;
    for (int k = 1; k < carriers; ++k)
        if (const cfloat turn = response[k] * std::conj(response[k - 1]) * step;
            std::norm(turn) > 0)
            sum += turn.real() / std::sqrt(std::norm(turn));
    return sum / (used_cells - 2);
}

} // namespace

Sounder::Sounder(std::vector<std::shared_ptr<const DelayModel>> given)
    : models(std::move(given)), forward_(stretch, Fft::forward), backward_(stretch, Fft::backward),
      demodulate_(carriers, Fft::forward), training_spectrum_(stretch)
{
    require(!models.empty(), "there must be a delay model");
    for (int n = 0; n < long_samples; ++n)
        for (int k = 0; k < carriers; ++k)
            training_spectrum_[n] +=
                long_training()[k] *
                cfloat(std::polar(1 / std::sqrt(1.0 * used_cells * long_samples) / stretch,
                                  2 * M_PI * (k - carriers / 2) * (n - 2 * guard) / carriers));
    forward_(training_spectrum_.data(), training_spectrum_.data());
    for (cfloat& value : training_spectrum_)
        value = std::conj(value);
    for (const auto& model : models)
        require(model != nullptr, "a delay model must be given");
}

std::optional<int64_t> Sounder::locate(const SampleHistory& history, const Candidate& candidate)
{
    const int64_t first = candidate.start + earliest;
    std::array<float, places> match{};
    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        const cfloat* samples = history.streams(first)[antenna];
        std::array<cfloat, stretch> wave;
        shift_down(samples, stretch, mean_of(samples + places, long_samples), candidate.frequency,
                   1, wave.data());
        std::array<double, stretch + 1> energy{};
        for (int n = 0; n < stretch; ++n)
            energy[n + 1] = energy[n] + std::norm(wave[n]);
        forward_(wave.data(), wave.data());
        multiply(wave.data(), training_spectrum_.data(), stretch, wave.data());
        backward_(wave.data(), wave.data());
        for (int n = 0; n < places; ++n)
            if (const double own = energy[n + long_samples] - energy[n];
                own > precision_floor * energy[stretch])
                match[n] += float(std::norm(wave[n]) / own);
    }
    int best = 0;
    float most = std::accumulate(&match[0], &match[paths_window], 0.0f), sum = most;
    for (int n = 1; n + paths_window <= places; ++n)
        if ((sum += match[n + paths_window - 1] - match[n - 1]) > most) {
            most = sum;
            best = n;
        }
    if (!(most > chance_match * history.antennas + least_match * std::sqrt(history.antennas)))
        return {};
    float moment = 0;
    for (int i = 0; i < paths_window; ++i)
        moment += i * match[best + i];
    return first + best + std::lround(moment / most);
}

// The carrier offset by the likeness of the training's halves, and with it each antenna's DC.
double Sounder::refine(const SampleHistory& history, double frequency, Sounding& sounding)
{
    std::complex<double> turn = 0;
    std::array<float, max_antennas> signal{}, noise{};
    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        const cfloat *a = history.streams(first_half_)[antenna], *b = a + carriers;
        const cfloat mean_a = mean_of(a, carriers), mean_b = mean_of(b, carriers);
        cfloat product = 0;
        float energy = 0;
        for (int n = 0; n < carriers; ++n) {
            product += std::conj(a[n] - mean_a) * (b[n] - mean_b);
            energy += (std::norm(a[n] - mean_a) + std::norm(b[n] - mean_b)) / 2;
        }
        signal[antenna] = std::abs(product) / carriers;
        noise[antenna] = std::max(energy / carriers - signal[antenna], precision_floor * energy);
        if (noise[antenna] > 0)
            turn += product / noise[antenna];
    }
    frequency +=
        std::arg(turn * std::polar(1.0, -2 * M_PI * frequency * carriers)) / (2 * M_PI * carriers);

    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        const cfloat* training = history.streams(first_half_ + lead - 2 * guard)[antenna];
        const cfloat early = dc_in_training(training - lead - dc_periods * short_period, frequency);
        Level level;
        settle_dc(early, training, head_reach, signal[antenna], noise[antenna], level);
        antennas_[antenna].dc = level.dc;
        sounding.levels[antenna].dc = early;
    }
    return frequency;
}

Symbol Sounder::spectrum(const SampleHistory& history, int antenna, int64_t position)
{
    Symbol wave, cells;
    shift_down(history.streams(position)[antenna], carriers, antennas_[antenna].dc, frequency_,
               antennas_[antenna].gain / std::sqrt(float(carriers)), wave.data());
    demodulate_(wave.data(), wave.data());
    const cfloat turn(std::polar(1.0, -2 * M_PI * frequency_ * double(position - first_half_)));
    for (int k = 0; k < carriers; ++k)
        cells[k] = turn * wave[k ^ carriers / 2];
    return cells;
}

// Gives the SNR.
float Sounder::measure(const SampleHistory& history, int index)
{
    Antenna& antenna = antennas_[index];
    antenna.gain = 1;
    const Symbol a = spectrum(history, index, first_half_),
                 b = spectrum(history, index, first_half_ + carriers);
    float power = 0, noise = 0;
    for (int k = 0; k < carriers; ++k) {
        const float sent = long_training()[k].real();
        antenna.response[k] = (a[k] + b[k]) * (sent / 2);
        power += std::norm(antenna.response[k]) / used_cells;
        noise += std::norm((a[k] - b[k]) * sent) / (2 * used_cells);
    }
    const float signal = std::max(power - noise / 2, 0.0f);
    const float level = std::max(signal, faintest_snr * noise);
    const bool is_dead = !(level > 1e-36f);
    antenna.gain = is_dead ? 0 : 1 / std::sqrt(level);
    antenna.noise = is_dead ? 1 : std::max(noise / level, precision_floor);
    for (cfloat& value : antenna.response)
        value *= antenna.gain;
    return is_dead ? 0 : signal / level / antenna.noise;
}

// And its shift.
std::pair<size_t, int> Sounder::likeliest_model(int antennas)
{
    for (int index = 0; index < antennas; ++index) {
        Antenna& antenna = antennas_[index];
        antenna.fit.take(antenna.response, std::max(antenna.noise, model_floor) / 2);
    }
    std::pair<size_t, int> best;
    float most = -INFINITY;
    for (size_t i = 0; i < models.size(); ++i) {
        // Those that outlast the guard cost the most, and hardly win where a narrow one has.
        if (models[i]->span > guard && models[best.first]->span <= guard / 2)
            break;
        DelayFit::ByShift evidence{};
        for (int index = 0; index < antennas; ++index)
            if (antennas_[index].gain != 0)
                antennas_[index].fit.add_evidence(*models[i], evidence);
        if (const auto own = std::max_element(evidence.begin(), evidence.end()); *own > most) {
            most = *own;
            best = {i, int(own - evidence.begin())};
        }
    }
    return best;
}

std::optional<Burst> Sounder::sound(const SampleHistory& history, int64_t training,
                                    double frequency)
{
    Burst burst{};
    Sounding& sounding = burst.sounding;
    first_half_ = training + 2 * guard - lead;
    frequency_ = refine(history, frequency, sounding);
    float snr = 0, smoothness = 0;
    for (int antenna = 0; antenna < history.antennas; ++antenna) {
        snr += measure(history, antenna);
        smoothness += smoothness_of(antennas_[antenna].response);
        sounding.levels[antenna].gain = antennas_[antenna].gain;
        sounding.levels[antenna].noise = antennas_[antenna].noise;
    }
    if (!(snr > least_snr && smoothness > least_smoothness * std::sqrt(history.antennas)))
        return {};

    const auto [model, shift] = likeliest_model(history.antennas);
    const auto response = std::make_shared<std::vector<cfloat>>();
    response->reserve(used_cells);
    const float scale = antennas_[0].gain > 0 ? std::sqrt(float(carriers)) / antennas_[0].gain : 0;
    const Symbol on_time = DelayFit::shifted(antennas_[0].response, lead - first_shift);
    const Symbol& sent = long_training();
    for (int k = 0; k < carriers; ++k)
        if (sent[k] != 0.0f)
            response->push_back(scale * on_time[k]);
    for (int index = 0; index < history.antennas; ++index) {
        Antenna& antenna = antennas_[index];
        antenna.response = DelayFit::smoothed(DelayFit::shifted(antenna.response, shift),
                                              antenna.noise / 2, *models[model]);
    }

    burst.position = training - short_samples;
    burst.found_at = training;
    burst.frame_start = training - lead + first_shift + shift;
    burst.payload_start = burst.frame_start + head_symbols * period;
    signal_at_ = burst.payload_start - carriers;
    sounding.doppler = {frequency_, NAN};
    sounding.delay_span = models[model]->span;
    sounding.snr_db = 10 * std::log10(snr);
    sounding.channel_class = model;
    sounding.training_response = response;
    return burst;
}

Symbol Sounder::matched(const SampleHistory& history, int symbol)
{
    Symbol sum{};
    for (int index = 0; index < history.antennas; ++index) {
        const Antenna& antenna = antennas_[index];
        const Symbol cells = spectrum(history, index, signal_at_ + symbol * period);
        const float weight = 1 / std::max(antenna.noise, model_floor);
        for (int k = 0; k < carriers; ++k)
            sum[k] += std::conj(antenna.response[k]) * cells[k] * weight;
    }
    return sum;
}

} // namespace gr::dispersive::wifi
