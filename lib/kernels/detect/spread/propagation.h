#pragma once

#include "kernels/detect/spread/whole_channel.h"
#include "kernels/modem/precoder.h"

#include <gnuradio/dispersive/detector.h>

namespace gr::dispersive
{

struct Propagation {
    int passes;      // 1 is the linear MMSE equalizer
    bool peels;      // whether blocks whose decisions misfit get Peeler's; for links with no code
    float tolerance; // of the solver, as a share of the estimates' error
};

// Expectation propagation with one variance a block, for y = H U s + n with U the transform and
// H the whole channel matrix, of which the band must come without a window. Each symbol's result
// depends on its block alone; a job holds whole blocks.
std::shared_ptr<Detector> make_propagation_detector(Grid grid, const Transform& transform,
                                                    Extrapolation extrapolation,
                                                    Propagation settings, int antennas = 1);

} // namespace gr::dispersive
