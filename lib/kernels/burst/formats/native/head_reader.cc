#include "kernels/burst/formats/native/head_reader.h"

#include "kernels/modem/pulse.h"
#include "kernels/burst/formats/native/period_search.h"
#include "kernels/burst/samples.h"

namespace gr::dispersive
{
namespace
{

// The training matches about as well as it repeats; other periodic signals do not.
constexpr float least_match_per_coherence = 0.4f, least_match = 0.14f;
// The share of the known differences' magnitude that must agree. It only saves work.
constexpr float least_agreement = 0.3f;

} // namespace

HeadReader::HeadReader(const HeadFormat& head, int max_bins, float max_delay_span)
    : head_(head), max_bins_(max_bins), demodulator_(make_demodulator(head.waveform())),
      forward_(head.carriers, Fft::forward), decoder_(head.code, false),
      sounder_(head, max_delay_span), samples_(head.samples()),
      spectra_(HeadFormat::symbols * head.carriers),
      products_(HeadFormat::header_symbols * head.carriers)
{
    require(max_bins >= 0 && max_bins < head.carriers / 2,
            "max_bins must be below half the head's carriers");
    for (int bin = 0; bin + 1 < head.bins; ++bin)
        training_steps_.push_back(head.steps[bin] * std::conj(head.steps[bin + 1]));
}

// Equal weights, but for bins so strong that an interferer is likely.
void HeadReader::weigh_bins()
{
    weights_ = powers_;
    const float usual = 2 * median_of(weights_) + 1e-30f;
    for (size_t i = 0; i < powers_.size(); ++i)
        weights_[i] = 1 / std::max(powers_[i], usual);
}

// The products of neighbouring bins hardly depend on the channel or on time. Their shift against
// the training's is the whole part of the offset, and their angle the timing.
std::optional<HeadReader::Training> HeadReader::match_training(const cfloat* samples,
                                                               cfloat coherence)
{
    const int size = head_.carriers, count = PeriodSearch::blocks * size;
    const double fraction = std::arg(coherence) / (2 * M_PI);
    shift_down(samples, count, mean_of(samples, count), fraction / size, 1, samples_.data());
    forward_(samples_.data(), spectra_.data(), PeriodSearch::blocks);

    const int steps = head_.bins - 1;
    powers_.resize(steps + 2 * max_bins_);
    for (size_t i = 0; i < powers_.size(); ++i) {
        const int lower = head_.fft_index(int(i) - max_bins_), upper = (lower + 1) % size;
        products_[i] = powers_[i] = 0;
        for (const cfloat* y = spectra_.data(); y < spectra_.data() + count; y += size) {
            products_[i] += y[upper] * std::conj(y[lower]);
            powers_[i] += (std::norm(y[upper]) + std::norm(y[lower])) / 2;
        }
    }
    weigh_bins();
    for (size_t i = 0; i < powers_.size(); ++i)
        products_[i] *= weights_[i];

    cfloat best = 0;
    int best_shift = 0;
    for (int shift = 0; shift <= 2 * max_bins_; ++shift) {
        cfloat match = 0;
        for (int i = 0; i < steps; ++i)
            match += products_[shift + i] * training_steps_[i];
        if (std::norm(match) > std::norm(best)) {
            best = match;
            best_shift = shift;
        }
    }
    float most = 0;
    for (int i = best_shift; i < best_shift + steps; ++i)
        most += weights_[i] * powers_[i];
    if (std::abs(best) <=
        most * std::max(least_match, least_match_per_coherence * std::abs(coherence)))
        return std::nullopt;
    const long phase = -head_.guard() - std::lround(std::arg(best) * size / (2 * M_PI));
    return Training{wrap(phase, size), (best_shift - max_bins_ + fraction) / size};
}

bool HeadReader::demodulate_header(float* coded)
{
    constexpr int symbols = HeadFormat::header_symbols, first = HeadFormat::training_symbols;
    const int size = head_.carriers, bins = head_.bins;
    const cfloat* y = &spectra_[first * size + head_.cell(0)];
    powers_.assign(bins, 0);
    for (int i = -1; i < symbols; ++i)
        for (int bin = 0; bin < bins; ++bin)
            powers_[bin] += std::norm(y[i * size + bin]);
    weigh_bins();

    cfloat known[symbols] = {};
    float agreeing = 0, all = 0;
    for (int i = 0; i < symbols; ++i, y += size) {
        for (int bin = 0, at = i * bins; bin < bins; ++bin, ++at) {
            products_[at] =
                y[bin] * weights_[bin] * std::conj(y[bin - size] * head_.steps[first * bins + at]);
            if (head_.slots[at] < 0) {
                known[i] += products_[at];
                all += std::sqrt(std::norm(products_[at]));
            }
        }
    }
    // On a flat channel the frequency wanders, so each symbol takes its angle from those near it.
    std::fill_n(coded, HeadFormat::coded_bits, 0.0f);
    for (int i = 0; i < symbols; ++i) {
        cfloat nearby = 0;
        for (int j = 0; j < symbols; ++j)
            nearby += known[j] / float(1 << std::abs(i - j));
        const cfloat back = std::conj(nearby) / (std::sqrt(std::norm(nearby)) + 1e-30f);
        agreeing += (known[i] * back).real();
        for (int at = i * bins; at < (i + 1) * bins; ++at)
            if (head_.slots[at] >= 0)
                coded[head_.slots[at]] += (products_[at] * back).real();
    }
    return agreeing > least_agreement * all;
}

std::optional<Header> HeadReader::read(const cfloat* samples, double frequency)
{
    const int training = HeadFormat::training_symbols * head_.period();
    const cfloat dc = mean_of(samples + training, head_.samples() - training);
    shift_down(samples, head_.samples(), dc, frequency, 1, samples_.data());
    run(*demodulator_, HeadFormat::symbols, samples_.data(), spectra_.data());

    float coded[HeadFormat::coded_bits], information[HeadFormat::code_steps];
    if (!demodulate_header(coded))
        return std::nullopt;
    const Codeword codeword{HeadFormat::code_steps, coded, information, nullptr};
    decoder_.decode(&codeword, 1);
    return HeadFormat::parse(information);
}

HeadSounding HeadReader::sound(const Header& header, double frequency)
{
    return sounder_.measure(header, samples_.data(), spectra_.data(), frequency);
}

} // namespace gr::dispersive
