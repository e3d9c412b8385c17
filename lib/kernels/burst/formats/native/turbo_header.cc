#include "kernels/burst/formats/native/turbo_header.h"

#include "kernels/linalg/pivot.h"
#include "kernels/core/integers.h"

#include <numeric>

namespace gr::dispersive
{
namespace
{

constexpr int iterations = 10;
// They end once the cells' mean certainty grows by less.
constexpr float least_progress = 0.005f;
constexpr float certain = 12; // an LLR whose tanh float32 still tells from 1

// In cycles per symbol: what is left of the offset, and the most that a fade adds to the Doppler.
// Within one the gain changes as fast as ever, and so far faster for its size.
constexpr double offset_error = 0.012, fade_doppler = 0.025;
// In nats, over cells with random signs. Those favour any one of the 2^48 headers that much in
// fewer than one of 10^5 tries, and the decoder would still have to find it.
constexpr float least_evidence = 45;

float mean_of_sign(float llr) { return std::tanh(std::clamp(llr, -certain, certain) / 2); }

// The mean of a sign, from its means by two independent sources.
float joined(float a, float b) { return std::clamp((a + b) / (1 + a * b), -0.99999f, 0.99999f); }

} // namespace

TurboHeader::TurboHeader(const HeadFormat& head, int antennas, float max_delay_span,
                         double max_doppler, size_t max_length)
    : head_(head), size_(head.carriers), bins_(head.bins),
      reach_(std::min(int(max_delay_span + 2 * timing_error * size_) + 1, size_ / 4)),
      forward_(size_, Fft::forward), inverse_(size_, Fft::backward), decoder_(head.code, true),
      level_(head), antennas_(antennas), responses_(symbols * size_), smoothed_(symbols * size_)
{
    require(head.version == 1 && head.symbols == symbols, "a head of version 1 has 12 symbols");

    std::vector<uint8_t> bits{0, 0, 0, 0, 0, 0, 0, 1};
    for (int bit = 15; bit >= 0 && max_length >> bit == 0; --bit)
        bits.push_back(0);
    std::vector<uint8_t> coded(bits.size() * head.code.outputs());
    head.code.encode(bits.data(), bits.size(), coded.data());
    known_.assign(HeadFormat::most_coded_bits, 0);
    for (size_t i = 0; i < coded.size(); ++i)
        known_[i] = coded[i] ? -2 * certain : 2 * certain;

    const double doppler = max_doppler * head.period();
    const double width = 0.7 * (doppler + std::min(doppler, fade_doppler) + offset_error);
    for (int lag = 0; lag < symbols; ++lag)
        correlation_[lag] = float(std::exp(-2 * std::pow(M_PI * width * lag, 2)));
}

// Of the first symbols. Each is too small by the mean square of its cells' means.
void TurboHeader::find_responses(const Antenna& antenna, int count)
{
    std::fill_n(responses_.begin(), count * size_, 0);
    for (int i = 0, at = 0; i < count; ++i)
        for (int bin = 0; bin < bins_; ++bin, ++at)
            responses_[i * size_ + bin] = antenna.cells[at] * means_[at];
    inverse_(responses_.data(), responses_.data(), count);
}

// Sums of two training symbols still follow any fading that the head allows.
void TurboHeader::find_taps(Antenna& antenna)
{
    const int pairs = head_.training_symbols / 2;
    find_responses(antenna, 2 * pairs);
    powers_.assign(size_, 0);
    for (int i = 0; i < 2 * pairs; i += 2)
        for (int delay = 0, at = i * size_; delay < size_; ++delay, ++at)
            powers_[delay] += std::norm(responses_[at] + responses_[at + size_]) / (2 * pairs);
    weights_ = powers_;
    // The median of noise lies this far below its mean. Levelled cells have a power of about 1/2.
    antenna.floor = std::max(median_of(weights_) / (1 - 1 / (3.0f * pairs)), 0.02f * bins_);
    antenna.taps.clear();
    antenna.signal = 0;
    for (int delay = -reach_; delay <= reach_; ++delay)
        if (const float power = (powers_[wrap(delay, size_)] - 1.6f * antenna.floor) / 2;
            power > 0) {
            antenna.taps.emplace_back(wrap(delay, size_), power);
            antenna.signal += power / (float(size_) * bins_);
        }
}

float TurboHeader::listen(const cfloat* spectra, const float* trust)
{
    means_.assign(level_.blank.size(), 0);
    std::fill_n(means_.begin(), head_.training_symbols * bins_, 1.0f);
    float snr = 0;
    for (Antenna& antenna : antennas_) {
        level_(spectra, antenna.cells);
        find_taps(antenna);
        // A steady tone looks like paths in the training, but the search has seen through it.
        antenna.trust = std::min(4 * *trust * *trust, 1.0f);
        // Against the level, which is steadier from one start to the next than the floor.
        snr += antenna.trust * antenna.signal / std::max(0.5f - antenna.signal, 0.05f);
        spectra += symbols * size_;
        ++trust;
    }
    return snr;
}

// One tap over time: with C its covariance and L L^T = C + diag(noise), the estimate is
// (L^-1 C)^T L^-1 z. Returns its error variances.
TurboHeader::Series TurboHeader::smooth(int delay, float power, const Series& noise,
                                        const Series& certainty, const cfloat* turns)
{
    std::array<Series, symbols> whitened;
    std::array<cfloat, symbols> estimate{}, innovation;
    Series error;
    error.fill(power);
    for (int i = 0; i < symbols; ++i) {
        Series& row = whitened[i];
        for (int j = 0; j < symbols; ++j)
            row[j] = power * correlation_[std::abs(i - j)];
        cfloat z = responses_[i * size_ + delay] * std::conj(turns[i]) / certainty[i];
        for (int n = 0; n < i; ++n) {
            const float weight = whitened[n][i];
            for (int j = 0; j < symbols; ++j)
                row[j] -= weight * whitened[n][j];
            z -= weight * innovation[n];
        }
        const float scale = 1 / std::sqrt(guarded_pivot(row[i], noise[i]));
        innovation[i] = z * scale;
        for (int j = 0; j < symbols; ++j) {
            row[j] *= scale;
            estimate[j] += row[j] * innovation[i];
            error[j] -= row[j] * row[j];
        }
    }
    for (int i = 0; i < symbols; ++i)
        smoothed_[i * size_ + delay] = estimate[i] * turns[i] / float(size_);
    return error;
}

void TurboHeader::add_llrs(const Antenna& antenna)
{
    find_responses(antenna, symbols);
    Series certainty, noise, error{};
    for (int i = 0; i < symbols; ++i) {
        const float* mean = &means_[i * bins_];
        certainty[i] = std::inner_product(mean, mean + bins_, mean, 1e-3f) / bins_;
        noise[i] = (antenna.floor + bins_ * antenna.signal * std::max(1 - certainty[i], 0.0f)) /
                   certainty[i];
    }
    cfloat product = 0;
    for (const auto& [delay, power] : antenna.taps)
        for (int at = delay; at < (symbols - 1) * size_; at += size_)
            product += responses_[at + size_] * std::conj(responses_[at]) *
                       (power / (power + antenna.floor));
    cfloat turns[symbols];
    for (int i = 0; i < symbols; ++i)
        turns[i] = std::polar(1.0f, i * std::arg(product));

    std::fill(smoothed_.begin(), smoothed_.end(), 0);
    for (const auto& [delay, power] : antenna.taps) {
        const Series own = smooth(delay, power, noise, certainty, turns);
        for (int i = 0; i < symbols; ++i)
            error[i] += std::max(own[i], 0.0f) / size_;
    }
    for (int i = head_.training_symbols; i < symbols; ++i) {
        cfloat* channel = &smoothed_[i * size_];
        forward_(channel, channel);
        // A cell must not vouch for itself.
        const float own_share = error[i] / (noise[i] * certainty[i]);
        const float scale = 4 * antenna.trust * bins_ / (antenna.floor + error[i]);
        for (int bin = 0, at = i * bins_; bin < bins_; ++bin, ++at) {
            const cfloat seen = antenna.cells[at];
            llrs_[at] += scale * ((seen * std::conj(channel[bin])).real() -
                                  own_share * means_[at] * std::norm(seen));
        }
    }
}

// The forward and backward recursions along each bin, on the means of the signs.
void TurboHeader::decode_bins()
{
    const int rows = head_.header_symbols, first = head_.training_symbols * bins_;
    for (int bin = 0; bin < bins_; ++bin) {
        Series own, step, before; // the last is of the cell before, by all up to that
        float ahead = 1;
        for (int row = 0, at = bin; row < rows; ++row, at += bins_) {
            own[row] = mean_of_sign(llrs_[first + at]);
            step[row] = mean_of_sign(by_code_[at]);
            before[row] = ahead;
            ahead = joined(ahead * step[row], own[row]);
        }
        float behind = 0;
        for (int row = rows - 1, at = row * bins_ + bin; row >= 0; --row, at -= bins_) {
            means_[first + at] = joined(before[row] * step[row], behind);
            behind = joined(behind, own[row]);
            by_cells_[at] = 2 * std::atanh(before[row] * behind);
            behind *= step[row];
        }
    }
}

// The logarithm of the cells' likelihood under this header, over that under random signs.
float TurboHeader::evidence(const Header& header)
{
    head_.encode(header, smoothed_.data());
    float sum = 0;
    for (int i = head_.training_symbols; i < symbols; ++i)
        for (int bin = 0, at = i * bins_; bin < bins_; ++bin, ++at) {
            const cfloat sign =
                smoothed_[i * size_ + head_.cell(bin)] * std::conj(level_.blank[at]);
            sum += std::log1p(mean_of_sign(sign.real() * llrs_[at]));
        }
    return sum;
}

std::optional<Header> TurboHeader::decode()
{
    const std::vector<int>& slots = head_.slots;
    by_cells_.assign(slots.size(), 0);
    by_code_.clear();
    for (const int slot : slots)
        by_code_.push_back(slot < 0 ? certain : known_[slot]);
    float coded[HeadFormat::most_coded_bits], extrinsic[HeadFormat::most_coded_bits];
    float information[HeadFormat::most_code_steps];
    float certainty = 0;
    for (int iteration = 0; iteration < iterations; ++iteration) {
        llrs_.assign(level_.blank.size(), 0);
        for (const Antenna& antenna : antennas_)
            add_llrs(antenna);
        decode_bins();
        std::copy(known_.begin(), known_.end(), coded);
        for (size_t at = 0; at < slots.size(); ++at)
            if (slots[at] >= 0)
                coded[slots[at]] += by_cells_[at];
        const Codeword codeword{head_.code_steps, coded, information, extrinsic};
        decoder_.decode(&codeword, 1);
        if (const auto header = head_.parse(information);
            header && evidence(*header) > least_evidence)
            return header;
        for (size_t at = 0; at < slots.size(); ++at)
            if (slots[at] >= 0)
                by_code_[at] = extrinsic[slots[at]] + coded[slots[at]] - by_cells_[at];
        decode_bins();
        const float* mean = &means_[head_.training_symbols * bins_];
        const float now = std::inner_product(mean, mean + slots.size(), mean, 0.0f) / slots.size();
        if (now < certainty + least_progress)
            break;
        certainty = now;
    }
    return std::nullopt;
}

} // namespace gr::dispersive
