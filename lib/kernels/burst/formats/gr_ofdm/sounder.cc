#include "kernels/burst/formats/gr_ofdm/sounder.h"

#include "kernels/core/require.h"

namespace gr::dispersive::gr_ofdm
{
namespace
{

// True words give a match() of about S / (S + N). Simulated on the default 52 carriers, 99% of them
// exceed 0.41 at 0 dB and 0.70 at 10 dB with 16 taps, while noise averages 0.14 and stays below
// 0.37 in 30,000 draws. So anything from 0.37 to 0.7 serves; the header's CRC has the last word.
constexpr float least_match = 0.4f;
// Without that CRC, and on the 12 carriers of ofdm_loopback.grc, noise passes 0.4 once in 13 draws
// and stays below 0.67, while 99% of true words at 10 dB exceed 0.73 (flat) or 0.67 (4 taps).
constexpr float least_match_alone = 0.7f;
// Payload that looks like so few carriers does it at shifts that miss half of the band or more,
// and the true shift misses none. This share of the best shift's energy lies midway.
constexpr float least_energy_alone = 0.75f;
// In carriers, either way. The search covers the guard band, beyond which a radio's filter has cut
// the signal. But at least 8: two 20 ppm crystals at 2.4 GHz differ by 6.1 carriers of 64 in
// 1 MHz. And at most 64, which bounds the cost: each even shift is a pass over the words.
constexpr int least_widest_shift = 8, most_widest_shift = 64;
// The noise levels, relative to the signal, under which each delay model is tried. The lowest is
// 3 times the power that a model neglects (1e-4, in models.py), so that this never counts as a
// further path. At the highest (4 dB), uncoded BPSK already loses one bit in 80. Between them one
// level is always within a factor of 2.3 of the truth, which costs at most 0.47 nats a carrier.
constexpr float level_step = 4;
constexpr std::array<float, 6> noise_levels{3e-4f, 1.5e-3f, 6e-3f, 2.5e-2f, 0.1f, 0.4f};
// The first word's cells have twice the power, so its response has half the noise n of the last
// one's. Their correlation is then 2 / (2 + n / 2 + n), or about 1 - 0.75 n, on a still channel.
constexpr float decorrelation_by_noise = 0.75f;
// Energies that only silence stays below: before the gain, where float32 ends near 1e-38, and
// after it, where the words have about 1 for each sample.
constexpr double least_energy = 1e-30, least_levelled_energy = 1e-6;

} // namespace

Sounder::Sounder(const Format& format, std::vector<DelayModel> given)
    : models(std::move(given)), format_(format), carriers_(format.carriers),
      words_(format.sync_symbols()), samples_(words_ * format.period()),
      spectra_(words_ * carriers_), responses_(spectra_.size()), forward_(carriers_, Fft::forward),
      place_weigher_(carriers_)
{
    require(!models.empty(), "there must be a delay model");
    for (const DelayModel& model : models)
        require(model.modes.size() == model.powers.size() * carriers_ && model.span > 0 &&
                    model.lead >= 0 && model.lead + model.span <= std::max(format.guard, 1),
                "a delay model must fit the guard, and have a power for each mode");
    int lowest = carriers_, highest = 0;
    for (const auto& word : format.allocation.sync_words) {
        last_word_carriers_ = 0;
        for (int k = 0; k < carriers_; ++k) {
            inverses_.push_back(word[k] == 0.0f ? 0 : 1.0f / word[k]);
            if (word[k] != 0.0f) {
                ++last_word_carriers_;
                lowest = std::min(lowest, k);
                highest = std::max(highest, k);
            }
        }
    }
    const int empty = std::max(lowest, carriers_ - 1 - highest);
    widest_shift_ =
        std::min(std::clamp(empty, least_widest_shift, most_widest_shift), carriers_ / 4);

    // A mode of power s under noise n adds |projection|^2 (1/n - 1/(n + s)) - ln(1 + s/n) to the
    // log-likelihood.
    for (const DelayModel& model : models) {
        Likelihood& terms = likelihoods_.emplace_back();
        terms.penalties.resize(noise_levels.size());
        for (const float power : model.powers)
            for (size_t level = 0; level < noise_levels.size(); ++level) {
                const float noise = noise_levels[level], signal = last_word_carriers_ * power;
                terms.weights.push_back(1 / noise - 1 / (noise + signal));
                terms.penalties[level] += std::log(1 + signal / noise);
            }
    }
}

void Sounder::transform(const SampleHistory& history, int64_t window, const SyncSounding& sounding)
{
    // Half a cycle per sample more puts the carriers in ascending order.
    const int period = format_.period();
    shift_down(history.at(window), (words_ - 1) * period + carriers_, 0, sounding.frequency + 0.5,
               sounding.gain / std::sqrt(float(carriers_)), samples_.data());
    for (int word = 0; word < words_; ++word)
        forward_(&samples_[word * period], &spectra_[word * carriers_]);
}

void Sounder::divide_out(int shift)
{
    const int split = (carriers_ - shift) % carriers_;
    for (int first = 0; first < words_ * carriers_; first += carriers_) {
        const cfloat *spectrum = &spectra_[first], *inverse = &inverses_[first];
        multiply(spectrum + carriers_ - split, inverse, split, &responses_[first]);
        multiply(spectrum, inverse + split, carriers_ - split, &responses_[first] + split);
    }
}

// Up to 1 if the responses are alike from carrier to carrier and from word to word.
float Sounder::match() const
{
    const cfloat *first = responses_.data(), *last = first + (words_ - 1) * carriers_;
    float alike = std::abs(inner_product(first, first + 2, carriers_ - 2));
    float most = float(energy_of(first, carriers_));
    if (words_ > 1) {
        const float last_energy = float(energy_of(last, carriers_));
        alike += std::abs(inner_product(first, last, carriers_)) +
                 std::abs(inner_product(last, last + 1, carriers_ - 1));
        // The words share only every other carrier, which hold half of the last one's energy.
        most += std::sqrt(most * last_energy / 2) + last_energy;
    }
    return most > 0 ? alike / most : 0;
}

bool Sounder::find_whole_offset(SyncSounding& sounding)
{
    // A header that is cut short of its CRC passes whatever it holds, so the words must be sure.
    const bool is_alone = !format_.checks_header();
    float best = 0;
    double energy_at_best = 0, most_energy = 0;
    int best_shift = 0;
    for (int shift = -widest_shift_ / 2 * 2; shift <= widest_shift_; shift += 2) {
        divide_out(shift);
        const double energy = is_alone ? energy_of(responses_.data(), responses_.size()) : 0;
        most_energy = std::max(most_energy, energy);
        if (const float found = match(); found > best) {
            best = found;
            best_shift = shift;
            energy_at_best = energy;
        }
    }
    sounding.frequency += double(best_shift) / carriers_;
    return is_alone
               ? best >= least_match_alone && energy_at_best >= least_energy_alone * most_energy
               : best >= least_match;
}

// Maximises the likelihood of the last word's response over the model, its place and the noise.
// The paths' middle is sought within `reach` samples of `centre` samples into the window.
void Sounder::fit_delays(int64_t window, int centre, int reach, SyncSounding& sounding)
{
    const cfloat* response = &responses_[(words_ - 1) * carriers_];
    const float used = float(last_word_carriers_), energy = float(energy_of(response, carriers_));
    const float unit = used / energy;
    const int places = 2 * reach + 1, levels = int(noise_levels.size());
    float best = -INFINITY;
    for (const DelayModel& model : models) {
        const int earliest = centre - reach - model.span / 2 - model.lead;
        const auto& [weights, penalties] = likelihoods_[&model - models.data()];
        const size_t stride =
            place_weigher_(response, model.modes, weights, earliest, places, unit);
        for (int level = 0; level < levels; ++level) {
            const float noise = noise_levels[level], *row = place_weigher_.sums() + level * stride;
            const int place = int(std::max_element(row, row + places) - row);
            const float evidence =
                row[place] - float(penalties[level]) - used * (1 / noise + std::log(noise));
            if (evidence > best) {
                best = evidence;
                sounding.delay_model = int(&model - models.data());
                sounding.start = window - format_.guard + model.lead + earliest + place;
                // What the modes leave, by its degrees of freedom; not below the next level down.
                const float free = std::max(used - float(model.powers.size()), 1.0f);
                sounding.noise =
                    std::max((used - place_weigher_.sums()[levels * stride + place]) / free,
                             noise / level_step);
            }
        }
    }
    sounding.gain *= std::sqrt(unit);
}

void Sounder::compare_words(SyncSounding& sounding) const
{
    const cfloat *first = responses_.data(), *last = first + (words_ - 1) * carriers_;
    float shared = 0;
    for (int k = 0; k < carriers_; ++k)
        shared += first[k] != 0.0f ? std::norm(last[k]) : 0;
    if (words_ == 1 || shared == 0)
        return;
    const int period = format_.period();
    const cfloat turn = inner_product(first, last, carriers_) * (period % 2 ? -1.0f : 1.0f);
    sounding.frequency += std::arg(turn) / (2 * M_PI * period);
    // Under a Jakes spectrum the correlation falls by (pi fd lag)^2.
    const float correlation = 2 * std::abs(turn) / (shared + float(energy_of(first, carriers_)));
    const float fall = std::max(1 - correlation - decorrelation_by_noise * sounding.noise, 0.0f);
    sounding.doppler = std::sqrt(fall) * carriers_ / float(M_PI * period);
}

std::optional<SyncSounding> Sounder::sound(const SampleHistory& history, const Candidate& candidate)
{
    const int guard = format_.guard;
    int64_t window = candidate.start + guard / 2;
    SyncSounding sounding{};
    sounding.frequency = candidate.frequency;
    shift_down(history.at(window), carriers_, mean_of(history.at(window), carriers_), 0, 1,
               samples_.data());
    const double energy = energy_of(samples_.data(), carriers_);
    if (!(energy > least_energy))
        return {};
    sounding.gain = float(std::sqrt(carriers_ / energy));
    transform(history, window, sounding);
    if (!find_whole_offset(sounding))
        return {};

    // The first round covers the search's error of a quarter of a symbol. The second has its window
    // clear of the neighbouring symbols, and needs only to mend the first: it takes half of that.
    int centre = guard - guard / 2;
    for (const int reach : {carriers_ / 4 - 1, carriers_ / 8}) {
        transform(history, window, sounding);
        divide_out(0);
        if (!(energy_of(&responses_[(words_ - 1) * carriers_], carriers_) > least_levelled_energy))
            return {};
        fit_delays(window, centre, reach, sounding);
        const DelayModel& model = models[sounding.delay_model];
        window = sounding.start + guard - model.lead;
        centre = model.lead + model.span / 2;
    }
    compare_words(sounding);
    return sounding;
}

} // namespace gr::dispersive::gr_ofdm
