#pragma once

#include "kernels/detect/spread/detectors.h"

namespace gr::dispersive
{

// What the iterative equalizer keeps from symbol to symbol: plans and workspace.
struct IterativeWorkspace {
    IterativeWorkspace(const BandModel& band, const Span& span)
        : band(band), span(span), stride(round_up(span.cells, max_lanes)), spreading(span),
          forward(span.cells, Fft::forward), backward(span.cells, Fft::backward), mean(stride),
          innovation(stride), gain(stride), error(stride), scratch(stride), transformed(stride),
          response((4 * band.radius + 1) * stride), delayed(response.size()), variance(stride),
          covariance(8 * band.radius + 1), noise(4 * band.radius + 1)
    {
    }

    const BandModel band;
    const Span span;
    const size_t stride;
    Spreading spreading;
    Fft forward, backward;
    Buffer<cfloat> mean, innovation, gain, error, scratch, transformed, response, delayed;
    Buffer<float> variance;
    std::vector<cfloat> covariance, noise;
    Buffer<float> channel, observed, spread_mean, spread_variance, residual, cross, gram, filters,
        local;
};

} // namespace gr::dispersive
