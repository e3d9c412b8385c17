#pragma once

#include "kernels/core/buffer.h"
#include "kernels/detect/band/band.h"

namespace gr::dispersive
{

// Any number of symbols, in the natural layout. With the antennas' y and H stacked, and
// A = H diag(variance) H^H + Cov(n):
struct Equalization {
    size_t count;
    const cfloat* observations;           // (count, antennas, carriers) y
    const cfloat* band;                   // (count, antennas, 2 radius + 1, carriers) H
    const float* noise;                   // (count, antennas)
    const cfloat* mean;                   // (count, carriers) m
    const float* variance;                // (count, carriers)
    cfloat* matched;                      // out (count, carriers): H^H A^-1 (y - H m)
    float* gain;                          // out (count, carriers): t_i = h_i^H A^-1 h_i
    size_t following = 0;                 // further symbols in `band`, which are worth prefetching
    const float* carrier_noise = nullptr; // (count, antennas, carriers), or null
};

// The core of the block MMSE equalizers (Fang 2010, section 3.3.3) in O(antennas^3 radius^2) a
// carrier: Gram matrix, LDL^H, solve and the band of the inverse, with one symbol in each SIMD
// lane. Garbage in one symbol may make that symbol's outputs NaN. The caller flushes denormals.
class BandEqualizer
{
public:
    // Only `active` carriers from `first` on are ever sent. If that leaves at least 4 radius
    // unused, the band is plain: observations that no active carrier reaches are not read, and
    // the outputs of the unused carriers are not written. Otherwise it is cyclic.
    BandEqualizer(const BandModel& model, int first, int active, int antennas = 1);
    explicit BandEqualizer(const BandModel& model) : BandEqualizer(model, 0, model.carriers) {}

    void equalize(const Equalization& job);

    struct Plan {
        BandModel model;
        bool cyclic;
        int first, columns, antennas;
    };
    struct Workspace {
        Buffer<float> tile, variance, gain, carrier_noise, factor, border, corner;
    };

private:
    Plan plan_;
    Workspace workspace_;
};

} // namespace gr::dispersive
