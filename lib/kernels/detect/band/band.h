#pragma once

#include "kernels/core/require.h"
#include "kernels/linalg/pivot.h"

#include <gnuradio/dispersive/detector.h>

namespace gr::dispersive
{

constexpr int max_radius = 128;

// Noise above this counts as this, which silences an observation without overflow.
constexpr float most_variance = 1e30f;

// Keeps a covariance invertible with neither signal nor noise.
constexpr float least_variance = 1e-30f;

inline const BandModel& checked(const BandModel& model)
{
    const int diagonals = 2 * model.radius + 1;
    require(model.radius >= 0 && model.radius <= max_radius && diagonals <= model.carriers,
            "radius must be 0 to (carriers - 1) / 2, and at most 128");
    require(size_t(diagonals) * model.carriers <= 1 << 20,
            "carriers times (2 radius + 1) must not exceed 1048576");
    require(model.colour.size() == size_t(diagonals), "colour must hold 2 radius + 1 values");
    return model;
}

// The first cell that any row uses, and the one after the last.
inline std::pair<int, int> cells_in_use(const Layout& layout)
{
    int first = layout.cells, end = 0;
    for (size_t i = 0; i < layout.pilots.size(); ++i)
        if (layout.is_data[i] != 0 || layout.pilots[i] != 0.0f) {
            first = std::min(first, int(i % layout.cells));
            end = std::max(end, int(i % layout.cells) + 1);
        }
    return {first, end};
}

// A detector whose cells are the carriers of a band.
class BandDetector : public Detector
{
protected:
    BandDetector(Grid given, const BandModel& model, int antennas = 1)
        : Detector(std::move(given), checked(model).carriers, model.band_shape(), antennas)
    {
        require(grid.layout.cells == model.carriers, "the layout must have one cell per carrier");
    }
};

} // namespace gr::dispersive
