#include "kernels/burst/interpolation.h"

#include "kernels/core/samples.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{

void FractionalShift::operator()(cfloat* samples, size_t count, float fraction)
{
    // Keeps each end's tails off the other.
    constexpr size_t gap = 64;
    const size_t size = power_of_two(count + gap);
    Transforms& transforms = by_size_.try_emplace(size, int(size)).first->second;
    cfloat* spectrum = at_least(spectrum_, size);
    std::fill(std::copy_n(samples, count, spectrum), spectrum + size, 0);
    transforms.forward(spectrum, spectrum);
    shift_down(spectrum, size, 0, -double(fraction) / size, 1.0f / size, spectrum);
    const cfloat below_dc(std::polar(1.0, -2 * M_PI * fraction));
    for (size_t k = size / 2; k < size; ++k)
        spectrum[k] *= below_dc;
    transforms.inverse(spectrum, spectrum);
    std::copy_n(spectrum, count, samples);
}

} // namespace gr::dispersive
