#pragma once

#include "kernels/core/fft.h"

#include <map>

namespace gr::dispersive
{

// x[n] becomes x(n + fraction), with zeros around it. One FFT spans all of it: a link may fill the
// band up to half the sample rate, where any short filter fails.
class FractionalShift
{
public:
    void operator()(cfloat* samples, size_t count, float fraction);

private:
    struct Transforms {
        explicit Transforms(int size) : forward(size, Fft::forward), inverse(size, Fft::backward) {}
        Fft forward, inverse;
    };

    std::map<size_t, Transforms> by_size_;
    Buffer<cfloat> spectrum_;
};

} // namespace gr::dispersive
