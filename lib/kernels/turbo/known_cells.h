#pragma once

#include <gnuradio/dispersive/detector.h>

namespace gr::dispersive
{

// Takes the cells of variance 0 out of y = H s + n, so that a detector whose grid holds data there
// sees nothing of them: y loses H mean, and H their columns. For a detector whose cells are the
// carriers of a band. mean and variance are (count, cells), and the others as in Detection.
void cancel_known_cells(const Detector& detector, size_t count, const cfloat* mean,
                        const float* variance, cfloat* observations, cfloat* channel);

} // namespace gr::dispersive
