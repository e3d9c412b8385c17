#pragma once

#include "kernels/burst/formats/native/format.h"
#include "kernels/core/median.h"

namespace gr::dispersive
{

// Equal weights that undo the gain, but lower for bins so strong that an interferer is likely.
inline void weigh_bins(const std::vector<float>& powers, std::vector<float>& weights)
{
    weights = powers;
    const float usual = 2 * median_of(weights) + 1e-30f;
    for (size_t i = 0; i < powers.size(); ++i)
        weights[i] = 1 / std::max(powers[i], usual);
}

// The training's timing is good to this share of its period.
constexpr float timing_error = 1 / 32.0f;

// Levels one antenna's head to a power of about 1/2, and takes the known factors out of it.
class HeadLeveller
{
public:
    explicit HeadLeveller(const HeadFormat& head) : blank(head.blank_cells()), head_(head) {}

    // spectra (symbols, carriers) -> cells (symbols, bins)
    void operator()(const cfloat* spectra, std::vector<cfloat>& cells)
    {
        const int bins = head_.bins, size = head_.carriers;
        const cfloat* y = spectra + head_.cell(0);
        powers_.assign(bins, 0);
        for (int i = 0; i < head_.symbols; ++i)
            for (int bin = 0; bin < bins; ++bin)
                powers_[bin] += std::norm(y[i * size + bin]) / head_.symbols;
        weigh_bins(powers_, weights_);
        // An interferer's bin is turned down by its power, and not only levelled.
        const float scale = 1 / std::sqrt(*std::max_element(weights_.begin(), weights_.end()));
        cells.resize(blank.size());
        for (int i = 0, at = 0; i < head_.symbols; ++i)
            for (int bin = 0; bin < bins; ++bin, ++at)
                cells[at] = y[i * size + bin] * (weights_[bin] * scale) * std::conj(blank[at]);
    }

    const std::vector<cfloat> blank; // as HeadFormat::blank_cells()

private:
    const HeadFormat& head_;
    std::vector<float> powers_, weights_;
};

} // namespace gr::dispersive
