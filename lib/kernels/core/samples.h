// Passes over plain arrays of samples, on the SIMD path.
#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// Samples that are not finite, or so large that their power would overflow, become zero.
void copy_usable(const cfloat* in, size_t count, cfloat* out);

// Accurate even where the mean is far larger than the rest.
cfloat mean_of(const cfloat* samples, size_t count);

double energy_of(const cfloat* samples, size_t count);

// out[i] = sum |x - dc|^2 over the i-th of `blocks` blocks of `size` samples.
void block_energies(const cfloat* samples, cfloat dc, size_t size, size_t blocks, float* out);

// Scales all of them down, if that is needed to keep every magnitude within `highest`. The default
// leaves room for rounding.
void limit_peak(cfloat* samples, size_t count, float highest = 0.999999f);

// out[n] = a[n] b[n]
void multiply(const cfloat* a, const cfloat* b, size_t count, cfloat* out);

// out[n] = gain (in[n] - dc) exp(-j 2 pi frequency n). in and out may be the same.
void shift_down(const cfloat* in, size_t count, cfloat dc, double frequency, float gain,
                cfloat* out);

// sin^2(pi n / size), which confines DC to three bins.
std::vector<cfloat> hann_window(int size);

// For kernels with one input and one output, such as the modem's.
inline void run(FrameKernel& kernel, size_t frames, const cfloat* in, cfloat* out)
{
    const void* inputs[] = {in};
    void* outputs[] = {out};
    kernel.process(frames, inputs, outputs);
}

} // namespace gr::dispersive
