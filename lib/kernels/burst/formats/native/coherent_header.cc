// The channel of each header symbol is the mean of its neighbours' pilots, weighted in delay by the
// Wiener gains of the training's delay profile. Each antenna has its own, so a dead one gets none.
#include "kernels/burst/formats/native/header_demodulator.h"
#include "kernels/burst/formats/native/weights.h"
#include "kernels/core/fft.h"
#include "kernels/core/integers.h"

namespace gr::dispersive
{
namespace
{

// The training's frequency is this far off, in cycles per symbol, where the header is just
// readable.
constexpr double offset_error = 0.03;
// The mean's standard deviation in time, in cycles of the fastest fading. It keeps 3/4 of that.
constexpr double smoothing_cycles = 0.13;

// In standard deviations of noise alone. With the CRC, noise gives a header in one of 5e7 tries.
constexpr float least_agreement = 3.0f;

class CoherentHeader : public HeaderDemodulator
{
public:
    CoherentHeader(const HeadFormat& head, int antennas, float max_delay_span, double max_doppler)
        : head_(head), antennas_(antennas), size_(head.carriers),
          reach_(std::min(int(max_delay_span + 2 * timing_error * size_) + 1, size_ / 6)),
          forward_(size_, Fft::forward), inverse_(size_, Fft::backward), level_(head),
          responses_(head.symbols * size_), smoothed_(size_), profile_(size_)
    {
        const double width = smoothing_cycles / (max_doppler * head.period() + offset_error);
        for (int lag = 0; lag <= std::max(2.5 * width, 1.0); ++lag)
            kernel_.push_back(float(std::exp(-0.5 * lag * lag / (width * width))));
    }

    bool demodulate(const cfloat* spectra, const float* trust, float* coded) override
    {
        agreement_ = spread_ = 0;
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            strip(spectra + antenna * head_.symbols * size_);
            find_gains();
            // A steady tone looks like paths in the training, but the search has seen through it.
            antenna_weight_ *= std::min(4 * trust[antenna] * trust[antenna], 1.0f);
            for (int i = head_.training_symbols; i < head_.symbols; ++i)
                add_symbol(i, coded);
        }
        return agreement_ > least_agreement * std::sqrt(spread_);
    }

private:
    int slot(int symbol, int bin) const
    {
        const int row = symbol - head_.training_symbols;
        return row < 0 ? -1 : head_.slots[row * head_.bins + bin];
    }

    // Turns the pilots into responses.
    void strip(const cfloat* spectra)
    {
        const int bins = head_.bins;
        level_(spectra, stripped_);
        std::fill(responses_.begin(), responses_.end(), 0);
        for (int i = 0; i < head_.symbols; ++i) {
            cfloat* row = &responses_[i * size_];
            for (int bin = 0, at = i * bins; bin < bins; ++bin, ++at)
                if (slot(i, bin) < 0)
                    row[bin] = stripped_[at];
            inverse_(row, row);
        }
    }

    // Sums of two training symbols still follow any fading that the head allows.
    void find_gains()
    {
        const int pairs = head_.training_symbols - 1;
        std::fill(profile_.begin(), profile_.end(), 0.0f);
        for (const cfloat* row = responses_.data(); row < &responses_[pairs * size_]; row += size_)
            for (int delay = 0; delay < size_; ++delay)
                profile_[delay] += std::norm(row[delay] + row[delay + size_]) / (2 * pairs);
        gains_ = profile_;
        const float floor = median_of(gains_) + 1e-30f;
        const float chance = floor * (1 + 1 / std::sqrt(float(pairs)));
        gains_.clear();
        // The smoothed pilots hold about half the energy of such a pair.
        for (int delay = -reach_; delay <= reach_; ++delay) {
            const float path = std::max(profile_[wrap(delay, size_)] - chance, 0.0f);
            gains_.push_back(path / (path + 2 * floor));
        }
        antenna_weight_ = 1 / std::max(floor / head_.bins, least_noise);
    }

    void add_symbol(int symbol, float* coded)
    {
        std::fill(smoothed_.begin(), smoothed_.end(), 0);
        const int lags = int(kernel_.size()) - 1;
        const int first = std::max(symbol - lags, 0),
                  last = std::min(symbol + lags, head_.symbols - 1);
        float own_share = 0;
        for (int delay = -reach_; delay <= reach_; ++delay) {
            const int at = wrap(delay, size_);
            const float gain = gains_[delay + reach_] * antenna_weight_ / size_;
            for (int i = first; gain > 0 && i <= last; ++i)
                smoothed_[at] +=
                    responses_[i * size_ + at] * (kernel_[std::abs(i - symbol)] * gain);
            own_share += gain;
        }
        forward_(smoothed_.data(), smoothed_.data());
        for (int bin = 0; bin < head_.bins; ++bin) {
            const cfloat seen = stripped_[symbol * head_.bins + bin];
            const float soft = (seen * std::conj(smoothed_[bin])).real();
            if (const int bit = slot(symbol, bin); bit >= 0) {
                coded[bit] += soft;
            } else {
                // A pilot agrees with itself in any case. Each pair of pilots is counted twice.
                const float others = soft - own_share * std::norm(seen);
                agreement_ += others;
                spread_ += 2 * others * others;
            }
        }
    }

    // Of levelled observations, whose power is about 1/2: smoothing leaves errors this large.
    static constexpr float least_noise = 0.05f;

    const HeadFormat& head_;
    const int antennas_, size_, reach_;
    Fft forward_, inverse_;
    HeadLeveller level_;
    std::vector<float> kernel_;    // by the distance in symbols
    std::vector<cfloat> stripped_; // (symbols, bins)
    Buffer<cfloat> responses_, smoothed_;
    std::vector<float> profile_, gains_;
    float antenna_weight_ = 0, agreement_ = 0, spread_ = 0;
};

} // namespace

std::unique_ptr<HeaderDemodulator> make_coherent_demodulator(const HeadFormat& head, int antennas,
                                                             float max_delay_span,
                                                             double max_doppler)
{
    return std::make_unique<CoherentHeader>(head, antennas, max_delay_span, max_doppler);
}

} // namespace gr::dispersive
