#pragma once

#include "kernels/detect/band/band.h"
#include "kernels/modem/spreading.h"

namespace gr::dispersive
{

// y = H F s + n, where F is the unitary DFT from the cells to the span's carriers.
class SingleCarrierDetector : public Detector
{
protected:
    SingleCarrierDetector(const Grid& given, const BandModel& model, const Span& span,
                          int antennas = 1)
        : Detector(given, checked(model).carriers, model.band_shape(), antennas)
    {
        require(span.cells == grid.layout.cells && span.carriers == model.carriers,
                "grid, band and span must be made for the same link");
    }
};

// One iteration of the block turbo equalizer (Fang 2010, section 3.4), which gives all cells one
// variance: their mean, or the largest.
std::shared_ptr<Detector> make_sc_turbo(const Grid& grid, const BandModel& model, const Span& span,
                                        bool largest_variance, int antennas = 1);

// One iteration of Schniter and Liu (2003), Table I. Its `symbols` are the posterior means.
// The span must leave no guard carriers, or at least 4 radius.
std::shared_ptr<Detector> make_sc_iterative(const Grid& grid, const BandModel& model,
                                            const Span& span);

} // namespace gr::dispersive
