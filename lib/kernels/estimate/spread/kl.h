#pragma once

#include "kernels/estimate/kl/soft_model.h"
#include "kernels/modem/precoder.h"

#include <gnuradio/dispersive/estimator.h>

namespace gr::dispersive
{

// Behind a precoder, the unknown data disturb some cells and spare others, such as the guard
// around a pilot, while all carriers suffer alike. So with U one symbol's transform:
//   W = U diag(w) U^H,    1 / w[m] = noise + sum_d interference[d] variance[m - d]
// interference (1, M) is given as its DFT. The variances are the cells', on the span's carriers.
std::shared_ptr<Weighting> make_cell_weighting(const Transform& transform, SplitMatrix interference,
                                               int symbols);

// Takes a block's soft cells through the transform to an estimator for carriers, which must have
// that weighting.
std::shared_ptr<Estimator> make_spread_estimator(Grid grid, const Transform& transform,
                                                 std::shared_ptr<Estimator> on_carriers,
                                                 float noise);

} // namespace gr::dispersive
