#include "kernels/burst/formats/native/head_reader.h"

#include "kernels/core/integers.h"
#include "kernels/burst/formats/native/weights.h"
#include "kernels/core/samples.h"

#include <numeric>

namespace gr::dispersive
{
namespace
{

// The training matches about as well as it repeats; other periodic signals do not.
constexpr float least_match_per_coherence = 0.4f;
// The least match of five pairs of blocks at one antenna; that of noise falls as the root of both.
constexpr float least_match = 0.14f;

} // namespace

HeadReader::HeadReader(const HeadFormat& head, const HeadLimits& limits, size_t max_length)
    : head_(head), max_bins_(limits.max_bins), antennas_(limits.antennas),
      demodulator_(make_demodulator(head.waveform())),
      header_(head.version == 1 ? make_differential_demodulator(head, antennas_)
                                : make_coherent_demodulator(head, antennas_, limits.max_delay_span,
                                                            limits.max_doppler)),
      forward_(head.carriers, Fft::forward), decoder_(head.code, false),
      sounder_(head, limits.max_delay_span, antennas_), samples_(antennas_ * head.samples()),
      spectra_(antennas_ * head.symbols * head.carriers)
{
    require(max_bins_ >= 0 && max_bins_ < head.carriers / 2,
            "max_bins must be below half the head's carriers");
    for (int bin = 0; bin + 1 < head.bins; ++bin)
        training_steps_.push_back(head.steps[bin] * std::conj(head.steps[bin + 1]));
    products_.resize(head.bins - 1 + 2 * max_bins_);
    powers_.resize(products_.size());
    if (limits.max_clock > 0)
        follower_.emplace(head, limits.max_clock);
    if (head.version == 1)
        weak_header_.emplace(head, antennas_, limits.max_delay_span, limits.max_doppler,
                             max_length);
}

void HeadReader::add_neighbour_products(const cfloat* samples, double frequency, float trust)
{
    const int size = head_.carriers, count = head_.blocks() * size;
    shift_down(samples, count, mean_of(samples, count), frequency, 1, samples_.data());
    forward_(samples_.data(), spectra_.data(), head_.blocks());
    for (size_t i = 0; i < powers_.size(); ++i) {
        const int lower = head_.fft_index(int(i) - max_bins_), upper = (lower + 1) % size;
        products_[i] = powers_[i] = 0;
        for (const cfloat* y = spectra_.data(); y < spectra_.data() + count; y += size) {
            products_[i] += y[upper] * std::conj(y[lower]);
            powers_[i] += (std::norm(y[upper]) + std::norm(y[lower])) / 2;
        }
    }
    weigh_bins(powers_, weights_);
    for (size_t i = 0; i < powers_.size(); ++i) {
        all_products_[i] += products_[i] * weights_[i] * trust;
        all_powers_[i] += powers_[i] * weights_[i] * trust;
    }
}

// The products of neighbouring bins hardly depend on the channel or on time. Their shift against
// the training's is the whole part of the offset, and their angle the timing.
std::optional<HeadReader::Training>
HeadReader::match_training(const Streams& samples, const std::array<cfloat, max_antennas>& each)
{
    const int size = head_.carriers, steps = head_.bins - 1;
    float strongest = 1e-30f, trusted = 0;
    for (const cfloat c : each)
        strongest = std::max(strongest, std::abs(c));
    Training training{};
    cfloat coherence = 0;
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        training.trust[antenna] = std::abs(each[antenna]) / strongest;
        coherence += training.trust[antenna] * each[antenna];
        trusted += training.trust[antenna];
    }
    const double fraction = std::arg(coherence) / (2 * M_PI);
    all_products_.assign(products_.size(), 0);
    all_powers_.assign(products_.size(), 0);
    for (int antenna = 0; antenna < antennas_; ++antenna)
        add_neighbour_products(samples[antenna], fraction / size, training.trust[antenna]);

    cfloat best = 0;
    int best_shift = 0;
    for (int shift = 0; shift <= 2 * max_bins_; ++shift) {
        cfloat match = 0;
        for (int i = 0; i < steps; ++i)
            match += all_products_[shift + i] * training_steps_[i];
        if (std::norm(match) > std::norm(best)) {
            best = match;
            best_shift = shift;
        }
    }
    const float most =
        std::accumulate(&all_powers_[best_shift], &all_powers_[best_shift] + steps, 0.0f);
    const float above_noise = least_match * std::sqrt(5 / (trusted * (head_.blocks() - 1)));
    const float like_coherence = least_match_per_coherence * std::abs(coherence) / trusted;
    if (!(std::abs(best) > most * std::max(above_noise, like_coherence)))
        return std::nullopt;
    training.phase = wrap(-head_.guard() - std::lround(std::arg(best) * size / (2 * M_PI)), size);
    training.frequency = (best_shift - max_bins_ + fraction) / size;
    return training;
}

void HeadReader::observe(const Streams& samples, double frequency)
{
    const int count = head_.samples(), header_start = head_.training_symbols * head_.period();
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        const cfloat dc = mean_of(samples[antenna] + header_start, count - header_start);
        cfloat* centred = &samples_[antenna * count];
        shift_down(samples[antenna], count, dc, frequency, 1, centred);
        run(*demodulator_, head_.symbols, centred,
            &spectra_[antenna * head_.symbols * head_.carriers]);
    }
}

std::optional<Header> HeadReader::read(const Streams& samples, const Training& training)
{
    observe(samples, training.frequency);
    std::optional<Header> header = decode(training);
    if (header || !follower_)
        return header;
    // By the time of the header, the paths may have slid away from where the training has them.
    const double clock = follower_->clock(std::nullopt, spectra_.data(), antennas_);
    observe(follower_->straightened(samples, training.frequency, clock), training.frequency);
    if ((header = decode(training)))
        observe(samples, training.frequency);
    return header;
}

float HeadReader::promise(const Streams& samples, const Training& training)
{
    if (!weak_header_)
        return 0;
    observe(samples, training.frequency);
    return weak_header_->listen(spectra_.data(), training.trust.data());
}

std::optional<Header> HeadReader::read_weak(const Streams& samples, const Training& training)
{
    return promise(samples, training) > 0 ? weak_header_->decode() : std::nullopt;
}

std::optional<Header> HeadReader::decode(const Training& training)
{
    float coded[HeadFormat::most_coded_bits] = {}, information[HeadFormat::most_code_steps];
    if (!header_->demodulate(spectra_.data(), training.trust.data(), coded))
        return std::nullopt;
    const Codeword codeword{head_.code_steps, coded, information, nullptr};
    decoder_.decode(&codeword, 1);
    return head_.parse(information);
}

std::optional<double> HeadReader::follow_clock(const Streams& samples, const Header& header,
                                               const Training& training)
{
    if (!follower_)
        return std::nullopt;
    const double clock = follower_->clock(header, spectra_.data(), antennas_);
    observe(follower_->straightened(samples, training.frequency, clock), training.frequency);
    return clock;
}

HeadSounding HeadReader::sound(const Header& header, double frequency)
{
    return sounder_.measure(header, samples_.data(), spectra_.data(), frequency);
}

} // namespace gr::dispersive
