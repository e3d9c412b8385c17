#pragma once

#include "kernels/burst/front/front_end.h"

namespace gr::dispersive
{

// A transmitter's front end for one burst at a time. The burst grows at both ends by the filter's
// ringing, since cutting that off would splatter beyond the band.
class Upconverter
{
public:
    explicit Upconverter(const FrontEndPlan& plan);

    // Valid until the next call. One whose peak would pass 1 is scaled down.
    const Buffer<cfloat>& operator()(const Buffer<cfloat>& burst);

    // The most that a burst of this many samples becomes.
    size_t most_samples(size_t count) const;

    // The output's samples before the burst's own first one.
    double lead() const { return double(silence_.size()) / step_; }

private:
    void append(const Buffer<cfloat>& samples, bool ends);

    FrontEnd front_end_;
    const double step_;
    const Buffer<cfloat> silence_;
    Buffer<cfloat> out_;
};

} // namespace gr::dispersive
