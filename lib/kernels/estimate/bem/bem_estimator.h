#pragma once

#include "kernels/estimate/expansion.h"

#include <gnuradio/dispersive/estimator.h>

#include <memory>

namespace gr::dispersive
{

// For an expansion whose coefficients are independent and of unit variance.
struct BemDesign {
    std::vector<std::vector<int>> bins; // observed in each layout row, ascending
    std::vector<int> distances;         // between any two bins of a row, ascending
    // (distances, N): R_d[a, a - distance] = IDFT(DFT(variance) interference[distance])[a]
    SplitMatrix interference;
    std::vector<float> band_powers; // (Q, R) that each coefficient brings to the detector's band
    float missed;                   // the power that the coefficients cannot follow
    float floor;                    // adds to the noise
};

// Fang (2010), equation (4.17), for each symbol alone: c = P^H (P P^H + R_d + R_n)^-1 y.
std::shared_ptr<Estimator> make_bem_estimator(Grid grid, Expansion expansion, BemDesign design,
                                              float noise);

} // namespace gr::dispersive
