#pragma once

#include "kernels/burst/fit/design.h"

namespace gr::dispersive
{

// How much later than `timing` the link's very paths arrive, in samples and within 1.5 of it. With
// Y the head's frequency responses and W the design's path_modes, that is the t which maximises
//   sum over responses and modes of |sum_k conj(W[k]) Y[k] exp(j 2 pi k (timing + t) / M)|^2.
// So it leaves least of the head outside what those paths can make, however they fade.
float fraction_of_timing(const FitDesign& design, const Responses& head, int timing);

} // namespace gr::dispersive
