#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <memory>

namespace gr::dispersive
{

// The plan and workspace of a DFT of any size in the lane layout, where each SIMD lane holds a
// transform of its own and FFTW would need a transpose each way. lane_fft-inl.h runs it.
struct LaneFft {
    explicit LaneFft(int size);

    int size;
    std::vector<int> radices;
    std::vector<cfloat> roots; // (size) exp(-j 2 pi n / size)
    Buffer<float> workspace;

    // A size with a large prime factor becomes a longer convolution with a chirp (Bluestein).
    std::unique_ptr<LaneFft> convolution;
    std::vector<cfloat> chirp, chirp_spectrum;
};

} // namespace gr::dispersive
