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

// A detector whose cells are the carriers of a band.
class BandDetector : public Detector
{
protected:
    BandDetector(Grid given, const BandModel& model, int antennas = 1)
        : Detector(std::move(given), checked(model).carriers, model.band_shape(), antennas)
    {
        require(grid.layout.cells == model.carriers, "the layout must have one cell per carrier");
    }

    // Up to `count` symbols of a job, from symbol `first` on.
    Detection part_of(const Detection& job, size_t first, size_t count) const
    {
        const size_t cells = first * grid.layout.cells, llrs = first * grid.llrs_per_symbol();
        return {std::min(count, job.count - first),
                job.rows + first,
                job.observations + cells * antennas,
                job.channel + first * channel_size(),
                job.noise + first * antennas,
                job.prior ? job.prior + llrs : nullptr,
                job.extrinsic + llrs,
                job.symbols ? job.symbols + cells : nullptr,
                job.carrier_noise ? job.carrier_noise + cells * antennas : nullptr};
    }
};

} // namespace gr::dispersive
