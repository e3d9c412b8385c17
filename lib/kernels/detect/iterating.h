#pragma once

#include <gnuradio/dispersive/detector.h>

namespace gr::dispersive
{

// A detector that feeds its own decisions back. Without a code, the turbo loop gives it no prior,
// which would count the same observations twice.
class IteratingDetector : public Detector
{
public:
    using Detector::Detector;

    // Replaces the cells' posterior moments by what the prior and the constellation add to its own
    // estimates. An estimator that is given the posterior finds its last channel again, only too
    // strong. The arrays are as in Detection, and the prior may be null.
    virtual void make_extrinsic(size_t count, const int* rows, const float* prior,
                                const cfloat* estimates, cfloat* mean, float* variance) = 0;
};

} // namespace gr::dispersive
