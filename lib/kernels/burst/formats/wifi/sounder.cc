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
// FFTs start half a guard early. The delay models are tried with this many shifts from there.
constexpr int lead = guard / 2, shifts = 16, first_shift = -7;
constexpr int lowest_used = (carriers - used_cells) / 2;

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
      demodulate_(carriers, Fft::forward), training_spectrum_(stretch), turns_(carriers, shifts),
      shifted_(max_antennas * carriers, shifts), coefficients_(used_cells, shifts),
      row_(1, carriers), weights_(1, carriers)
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
    for (int k = 0; k < carriers; ++k)
        for (int i = 0; i < shifts; ++i)
            turns_.from(0).set(k, i,
                               cfloat(std::polar(1.0, 2 * M_PI * (k - carriers / 2) *
                                                          (first_shift + i) / carriers)));
    for (const auto& model : models) {
        require(model != nullptr, "a delay model must be given");
        const SplitRows rows = conjugate_modes_.emplace_back(model->modes);
        for (int m = 0; m < model->count(); ++m)
            for (int k = 0; k < carriers; ++k)
                rows.set(m, k, std::conj(rows.get(m, k)));
    }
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

// Column i is the response as an FFT would see it that starts first_shift + i later.
void Sounder::spread_over_shifts(int index)
{
    const SplitRows turns = turns_, shifted = shifted_.from(index * carriers);
    for (int k = 0; k < carriers; ++k)
        for (int i = 0; i < shifts; ++i)
            shifted.set(k, i, antennas_[index].response[k] * turns.get(k, i));
}

// The log-likelihood at the best shift, and that shift. Under a model the response is Gaussian.
std::pair<float, int> Sounder::evidence(size_t which, int antennas)
{
    const DelayModel& model = *models[which];
    const SplitRows coefficients = coefficients_;
    std::array<float, shifts> fit{};
    float cost = 0;
    for (int index = 0; index < antennas; ++index) {
        const float noise = std::max(antennas_[index].noise, model_floor) / 2;
        if (antennas_[index].gain == 0)
            continue;
        combine(conjugate_modes_[which].from(0, lowest_used), model.count(), used_cells + 1,
                shifted_.from(index * carriers + lowest_used), shifts, coefficients);
        double volume = 1;
        for (int m = 0; m < model.count(); ++m) {
            const float weight = model.powers[m] / (model.powers[m] + noise) / noise;
            volume *= 1 + model.powers[m] / noise;
            for (int shift = 0; shift < shifts; ++shift)
                fit[shift] += weight * std::norm(coefficients.get(m, shift));
        }
        cost += float(std::log(volume));
    }
    const auto best = std::max_element(fit.begin(), fit.end());
    return {*best - cost, int(best - fit.begin())};
}

// And its shift.
std::pair<size_t, int> Sounder::likeliest_model(int antennas)
{
    for (int index = 0; index < antennas; ++index)
        spread_over_shifts(index);
    size_t best = 0;
    std::pair<float, int> most = evidence(0, antennas);
    for (size_t i = 1; i < models.size(); ++i) {
        // Those that outlast the guard cost the most, and hardly win where a narrow one has.
        if (models[i]->span > guard && models[best]->span <= guard / 2)
            break;
        if (const std::pair<float, int> own = evidence(i, antennas); own.first > most.first) {
            most = own;
            best = i;
        }
    }
    return {best, most.second};
}

// Leaves the linear MMSE estimate, at that shift, in place of the response.
void Sounder::smooth(Antenna& antenna, const DelayModel& model, int shift)
{
    const SplitRows row = row_, coefficients = weights_;
    for (int k = 0; k < carriers; ++k)
        row.set(0, k, antenna.response[k] * turns_.from(0).get(k, shift));
    combine(row, 1, carriers, model.adjoint, model.count(), coefficients);
    for (int m = 0; m < model.count(); ++m)
        coefficients.set(0, m, coefficients.get(0, m) / (1 + antenna.noise / 2 / model.powers[m]));
    combine(coefficients, 1, model.count(), model.modes, carriers, row);
    interleave(row, carriers, antenna.response.data());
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
    const float scale = antennas_[0].gain > 0 ? std::sqrt(float(carriers)) / antennas_[0].gain : 0;
    for (int k = 0; k < carriers; ++k)
        if (long_training()[k] != 0.0f)
            response->push_back(scale * antennas_[0].response[k] *
                                turns_.from(0).get(k, lead - first_shift));
    for (int antenna = 0; antenna < history.antennas; ++antenna)
        smooth(antennas_[antenna], *models[model], shift);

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
