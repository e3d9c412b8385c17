#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <mutex>

struct fftwf_plan_s;

namespace gr::dispersive
{

// FFTW on the natural layout: out[k] = sum_n in[n] exp(-+ j 2 pi k n / size), not normalised.
class Fft
{
public:
    enum Direction { forward, backward };

    Fft(int size, Direction direction);
    ~Fft();
    Fft(const Fft&) = delete;
    Fft& operator=(const Fft&) = delete;

    // `rows` transforms, one after another. in and out may be the same and need no alignment.
    void operator()(const cfloat* in, cfloat* out, size_t rows = 1);

    static void use_planner_mutex(std::mutex& mutex);

private:
    const size_t size_;
    Buffer<cfloat> in_, out_;
    fftwf_plan_s* plan_;
};

} // namespace gr::dispersive
