#pragma once

#include "kernels/core/fft.h"

#include <map>

namespace gr::dispersive
{

// Finds a steady carrier, such as a radio's spur, and subtracts it.
class ToneCanceller
{
public:
    // Whether a tone stood out. If so, `out` has the samples without it and without DC.
    bool cancel(const cfloat* samples, size_t count, cfloat* out);

private:
    Buffer<cfloat> spectrum_;
    std::vector<float> around_;
    std::map<size_t, Fft> forward_; // by size
};

} // namespace gr::dispersive
