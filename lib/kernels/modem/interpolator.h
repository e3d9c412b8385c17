#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <cstdint>

namespace gr::dispersive
{

// A time in samples, in fixed point, so that steps add up exactly however long the stream.
struct SampleTime {
    int64_t whole = 0;
    uint64_t fraction = 0; // in 2^-64

    static SampleTime of(double samples);

    void operator+=(const SampleTime& step)
    {
        fraction += step.fraction;
        whole += step.whole + (fraction < step.fraction);
    }
};

// A signal's values between its samples, through a low-pass filter that adds no delay:
//   y(t) = sum_n x[n] h(t - n),   h(t) = 2 c sinc(2 c t) kaiser(t / reach),   2 c = pass + stop
// It is flat up to `pass` and 70 dB down from `stop`, both in cycles per sample.
//
// libsoxr's filters cannot be fitted to a link's guard band, nor its output pinned to the input's
// positions. VOLK has only the dot product, at the price of two calls for each output.
class Interpolator
{
public:
    Interpolator(double pass, double stop);

    // out[k] = y(first + k step), where x[n] = re[n] + j im[n]. For y(t) it reads from
    // floor(t) - reach + 1 to floor(t) + reach, and up to max_lanes more, which must be finite.
    void operator()(const float* re, const float* im, SampleTime first, SampleTime step,
                    size_t count, cfloat* out) const;

    const int64_t reach;

private:
    const size_t phases_, width_;
    Buffer<float> taps_; // (phases + 1, width), between whose rows it interpolates
};

} // namespace gr::dispersive
