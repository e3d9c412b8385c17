#pragma once

#include "kernels/core/fft.h"

namespace gr::dispersive
{

// Finds a steady carrier, such as a radio's spur, and subtracts it.
class ToneCanceller
{
public:
    explicit ToneCanceller(size_t most_samples);

    // Whether a tone stood out. If so, `out` has the samples without it and without DC.
    bool cancel(const cfloat* samples, size_t count, cfloat* out);

private:
    Buffer<cfloat> spectrum_;
    Fft forward_;
};

} // namespace gr::dispersive
