#include "kernels/burst/formats/native/header_demodulator.h"
#include "kernels/burst/formats/native/weights.h"

namespace gr::dispersive
{
namespace
{

// The share of the known differences' magnitude that must agree. It only saves work.
constexpr float least_agreement = 0.3f;

class DifferentialHeader : public HeaderDemodulator
{
public:
    DifferentialHeader(const HeadFormat& head, int antennas) : head_(head), antennas_(antennas) {}

    bool demodulate(const cfloat* spectra, const float* trust, float* coded) override
    {
        const int symbols = head_.header_symbols, bins = head_.bins;
        products_.assign(symbols * bins, 0);
        for (int antenna = 0; antenna < antennas_; ++antenna)
            add_products(spectra + antenna * head_.symbols * head_.carriers, trust[antenna]);
        known_.assign(symbols, 0);
        float agreeing = 0, all = 0;
        for (int at = 0; at < symbols * bins; ++at)
            if (head_.slots[at] < 0) {
                known_[at / bins] += products_[at];
                all += std::sqrt(std::norm(products_[at]));
            }
        // On a flat channel the frequency wanders, so each symbol takes its angle from those near.
        for (int i = 0; i < symbols; ++i) {
            cfloat nearby = 0;
            for (int j = 0; j < symbols; ++j)
                nearby += known_[j] * std::ldexp(1.0f, -std::abs(i - j));
            const cfloat back = std::conj(nearby) / (std::sqrt(std::norm(nearby)) + 1e-30f);
            agreeing += (known_[i] * back).real();
            for (int at = i * bins; at < (i + 1) * bins; ++at)
                if (head_.slots[at] >= 0)
                    coded[head_.slots[at]] += (products_[at] * back).real();
        }
        return agreeing > least_agreement * all;
    }

private:
    void add_products(const cfloat* spectra, float trust)
    {
        const int size = head_.carriers, bins = head_.bins, first = head_.training_symbols;
        const cfloat* y = spectra + first * size + head_.cell(0);
        powers_.assign(bins, 0);
        for (int i = -1; i < head_.header_symbols; ++i)
            for (int bin = 0; bin < bins; ++bin)
                powers_[bin] += std::norm(y[i * size + bin]);
        weigh_bins(powers_, weights_);
        for (int i = 0; i < head_.header_symbols; ++i, y += size)
            for (int bin = 0, at = i * bins; bin < bins; ++bin, ++at)
                products_[at] += y[bin] * (weights_[bin] * trust) *
                                 std::conj(y[bin - size] * head_.steps[first * bins + at]);
    }

    const HeadFormat& head_;
    const int antennas_;
    std::vector<cfloat> products_, known_;
    std::vector<float> powers_, weights_;
};

} // namespace

std::unique_ptr<HeaderDemodulator> make_differential_demodulator(const HeadFormat& head,
                                                                 int antennas)
{
    return std::make_unique<DifferentialHeader>(head, antennas);
}

} // namespace gr::dispersive
