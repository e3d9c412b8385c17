#include "kernels/burst/formats/gr_ofdm/tracker.h"

#include "kernels/core/require.h"
#include "kernels/burst/samples.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive::gr_ofdm
{
namespace
{

constexpr int sweeps = 2;
constexpr float least_noise = 1e-5f;
// Measured noise misses the part that the estimate has fitted.
constexpr float noise_margin = 1.3f;
// Below the first doubt the span moves on. The second, at so many stops, means the track is lost.
constexpr float settled_doubt = 0.04f, hopeless_doubt = 0.3f;
constexpr int most_hopeless_stops = 2;
// Of the simple decoder: the step towards each decision, and the relative error that it bears.
constexpr float simple_step = 0.25f, simple_error = 0.08f;

} // namespace

Tracker::Tracker(DopplerModel given, int first_carrier, int active_carriers)
    : model(std::move(given)), carriers_(model.band.carriers), first_carrier_(first_carrier),
      active_carriers_(active_carriers), equalizer_(model.band, first_carrier, active_carriers),
      residual_(carriers_)
{
    require(!model.estimators.empty(), "a Doppler model needs estimators");
    const int span = model.estimators[0]->grid.frame_symbols;
    const size_t band_size = (2 * model.band.radius + 1) * size_t(carriers_);
    for (const auto& estimator : model.estimators)
        require(estimator->grid.frame_symbols == span && estimator->channel_size() == band_size &&
                    estimator->observation_size() == size_t(carriers_),
                "the estimators must agree with each other and with the band");
    require(model.stride > 0 && model.stride + 2 <= span && model.iterations > 0,
            "stride must leave two symbols of the span, and iterations be 1 or more");
    band_.resize(span * band_size);
    rows_.resize(span);
    errors_.resize(span);
    matched_.resize(span * carriers_);
    mean_.resize(matched_.size());
    gain_.resize(matched_.size());
    variance_.resize(matched_.size());
}

const cfloat* Tracker::band_of(int symbol) const
{
    return &band_[(symbol - span_start_) * model.estimators[0]->channel_size()];
}

// Over symbols first to end - 1, at the noise found in those before `settled`.
void Tracker::estimate(Estimator& estimator, int first, int end, int settled, const Cells& cells)
{
    const int length = end - first;
    const size_t at = size_t(first) * carriers_;
    const float noise =
        std::accumulate(&noise_[first], &noise_[0] + settled, 0.0f) / (settled - first);
    span_start_ = first;
    estimator.estimate({1, &length, &noise, &plain_[at], &cells.mean[at], &cells.variance[at],
                        band_.data(), errors_.data()});
}

// E|y - H s|^2 a carrier, the step of expectation maximisation.
void Tracker::measure_noise(int symbol, const Cells& cells)
{
    const int radius = model.band.radius, end = first_carrier_ + active_carriers_;
    const size_t at = size_t(symbol) * carriers_;
    std::copy_n(&windowed_[at], carriers_, residual_.begin());
    const cfloat* diagonal = band_of(symbol);
    float unknown = 0;
    for (int d = -radius; d <= radius; ++d, diagonal += carriers_)
        for (int k = std::max(first_carrier_, -d); k < std::min(end, carriers_ - d); ++k) {
            residual_[k + d] -= diagonal[k] * cells.mean[at + k];
            unknown += std::norm(diagonal[k]) * cells.variance[at + k];
        }
    const float left = float(energy_of(&residual_[first_carrier_], active_carriers_));
    const float noise = (noise_margin * left + unknown) / active_carriers_;
    noise_[symbol] = std::isfinite(noise) ? std::clamp(noise, least_noise, 1e6f) : 1e6f;
}

void Tracker::detect(int first, int end, Cells& cells)
{
    const Mapping& mapping = *cells.mapping;
    const float amplitude = mapping.amplitude, power = amplitude * amplitude;
    const size_t count = end - first, at = size_t(first) * carriers_, size = count * carriers_;
    cfloat* mean = &cells.mean[at];
    float* variance = &cells.variance[at];
    equalizer_.equalize({count, &windowed_[at], band_of(first), &noise_[first], mean, variance,
                         matched_.data(), gain_.data()});

    // Unbiased estimates, and the variance of their error (Fang 2010, equations 3.28 and 3.31).
    for (size_t i = 0; i < size; ++i) {
        const bool is_seen = cells.is_open[at + i] && gain_[i] > 1e-12f;
        const float spread = is_seen ? 1 / gain_[i] : 1e12f;
        mean_[i] = is_seen ? (mean[i] + matched_[i] * spread) / amplitude : 0;
        variance_[i] = std::max(spread - variance[i], 1e-6f * spread) / power;
    }
    float* llrs = at_least(llrs_, size * mapping.bits());
    soft_demap(mapping.grid, count, rows_.data(), mean_.data(), variance_.data(), nullptr, llrs);
    for (size_t i = 0; i < size; ++i)
        cells.labels[at + i] = uint8_t(mapping.grid.constellation.nearest(mean_[i]));
    soft_map(mapping.grid, count, rows_.data(), llrs, mean_.data(), variance_.data());
    for (size_t i = 0; i < size; ++i)
        if (cells.is_open[at + i]) {
            mean[i] = mean_[i] * amplitude;
            variance[i] = variance_[i] * power;
        }
}

// The share of these symbols' power that the soft symbols leave unknown.
float Tracker::doubt(int first, int end, const Cells& cells) const
{
    const float* variance = cells.variance.data();
    const float power = cells.mapping->amplitude * cells.mapping->amplitude;
    return std::accumulate(variance + first * carriers_, variance + end * carriers_, 0.0f) /
           (power * active_carriers_ * (end - first));
}

// The first sweep looks one symbol ahead, at its pilots. Later ones have soft symbols on each side.
bool Tracker::sweep(Estimator& estimator, bool is_first, bool hurries, Cells& cells)
{
    const int span = estimator.grid.frame_symbols;
    const int stride = is_first ? model.stride : span / 2,
              ahead = is_first ? 1 : (span - stride) / 2;
    const float power = cells.mapping->amplitude * cells.mapping->amplitude;
    int hopeless = 0;
    for (int fresh = cells.first_open; fresh < cells.symbols; fresh += stride) {
        const int stop = std::min(fresh + stride, cells.symbols);
        const int end = std::min(stop + ahead, cells.symbols), first = std::max(end - span, 0);
        const int revised = std::max(cells.first_open, fresh - 1);
        for (int iteration = 0; iteration < model.iterations; ++iteration) {
            const bool predicts = is_first && iteration == 0;
            estimate(estimator, first, end, is_first ? fresh : end, cells);
            if (predicts) {
                for (int symbol = first; fresh == cells.first_open && symbol < fresh; ++symbol)
                    measure_noise(symbol, cells);
                for (int symbol = fresh; symbol < stop; ++symbol)
                    noise_[symbol] = noise_[fresh - 1] + power * errors_[symbol - first];
            }
            detect(revised, stop, cells);
            for (int symbol = revised; symbol < stop; ++symbol)
                measure_noise(symbol, cells);
            if (hurries && doubt(fresh, stop, cells) < settled_doubt)
                break;
        }
        hopeless += doubt(fresh, stop, cells) > hopeless_doubt;
        if (hopeless > most_hopeless_stops)
            return false;
    }
    return true;
}

bool Tracker::decode(const cfloat* samples, int delay_model, float noise, bool hurries,
                     Cells& cells, const Accept& accept)
{
    const size_t size = cells.mean.size();
    run(*model.demodulator, cells.symbols, samples, at_least(plain_, size));
    run(*model.windowed_demodulator, cells.symbols, samples, at_least(windowed_, size));
    noise_.assign(cells.symbols, noise);
    for (int done = 0; done < sweeps; ++done) {
        if (!sweep(*model.estimators.at(delay_model), done == 0, hurries, cells))
            return false;
        if (accept())
            return true;
    }
    return false;
}

bool Tracker::decode_simply(const cfloat* samples, Cells& cells, const Accept& accept)
{
    const Mapping& mapping = *cells.mapping;
    const int end = first_carrier_ + active_carriers_;
    run(*model.demodulator, cells.symbols, samples, at_least(plain_, cells.mean.size()));
    Buffer<cfloat>& response = residual_;
    std::fill(response.begin(), response.end(), 0);
    for (size_t at = 0; at < cells.mean.size(); at += carriers_) {
        cfloat turn = 0;
        float error = 0, expected = 0;
        for (int k = first_carrier_; k < end; ++k) {
            const cfloat observed = plain_[at + k];
            cfloat sent = cells.mean[at + k];
            if (cells.is_open[at + k]) {
                if (response[k] == 0.0f)
                    return false;
                const cfloat estimate = observed * std::conj(response[k]) * mapping.amplitude;
                const int label = mapping.grid.constellation.nearest(estimate);
                cells.labels[at + k] = uint8_t(label);
                sent = mapping.cell(label);
            }
            if (sent == 0.0f)
                continue;
            const cfloat seen = observed * std::conj(sent) * (1 / std::norm(sent));
            if (response[k] == 0.0f)
                response[k] = seen;
            turn += seen * std::conj(response[k]);
            error += std::norm(seen - response[k]);
            expected += std::norm(response[k]);
            response[k] += simple_step * (seen - response[k]);
        }
        if (!(error <= simple_error * expected && turn != 0.0f))
            return false;
        const cfloat rest = std::polar(1.0f, (1 - simple_step) * std::arg(turn));
        for (int k = first_carrier_; k < end; ++k)
            response[k] *= rest;
    }
    return accept();
}

} // namespace gr::dispersive::gr_ofdm
