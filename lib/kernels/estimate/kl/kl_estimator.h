#pragma once

#include "kernels/estimate/kl/soft_model.h"

#include <gnuradio/dispersive/estimator.h>

#include <map>
#include <memory>

namespace gr::dispersive
{

// The coefficients of consecutive symbols in terms of Z independent unknowns z of unit variance;
// see design/spans.py:  x.flat[kept] = z scale, or z mixing;  c = time x.
struct KlSpan {
    SplitMatrix time; // (symbols Q, rank)
    std::vector<int> kept;
    std::vector<float> scale;       // (Z)
    SplitMatrix mixing;             // (Z, kept), or empty
    std::vector<float> powers;      // (symbols, Z) that each unknown brings to each symbol
    std::vector<float> band_powers; // the same within the detector's band
    float missed;                   // the power that the unknowns cannot follow

    int unknowns() const { return int(scale.size()); }
};

// A^H W for the pilots of one layout row; see design/pilot_filters.py.
struct KlPilotRow {
    std::vector<int> bins;
    SplitMatrix matched; // (bins Q, R)
};

// The eigenvectors of A^H W A for the pilots of one span.
struct KlPilotFilter {
    SplitMatrix modes;                       // (rank, Z)
    std::vector<float> signal, fixed, slope; // (rank); the disturbance is fixed + slope noise
    std::vector<float> band_powers;          // (symbols, rank)
};

struct KlDesign {
    SplitMatrix
        interference; // (1, N), the DFT of the mean power that a cell leaves d carriers away
    float floor;      // adds to the noise
    // A span starts every `step` symbols, and has `neighbours` more on each side.
    int neighbours, step;
    std::vector<KlSpan> spans;                            // of 1, 2, ... symbols
    std::vector<KlPilotRow> rows;                         // for each layout row, or none
    std::map<std::pair<int, int>, KlPilotFilter> filters; // by first row and length; may have gaps
    float excess_error;                                   // at which the iteration stops
    std::shared_ptr<Weighting> weighting = nullptr; // in place of `interference`, with no filters
};

// The linear MMSE estimate z = (I + A^H W A)^-1 A^H W y of each span. With pilots alone that is a
// stored filter; with soft symbols, conjugate gradients go on from there. The filters are
// made for even noise, so a span with carrier noise is solved by conjugate gradients alone.
std::shared_ptr<Estimator> make_kl_estimator(Grid grid, Expansion expansion, KlDesign design,
                                             float noise);

} // namespace gr::dispersive
