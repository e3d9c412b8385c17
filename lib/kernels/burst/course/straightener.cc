#include "kernels/burst/course/straightener.h"

#include "kernels/core/samples.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

// A band without guards would need an endless filter, so its outer 4% are left to droop.
Interpolator interpolator_for(double width)
{
    const double pass = std::clamp(width / 2 + 0.01, 0.4, 0.48);
    return {pass, 1 - pass};
}

std::complex<double> turned(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

} // namespace

Straightener::Straightener(double width) : interpolator_(interpolator_for(width)) {}

size_t Straightener::reach(double width) { return interpolator_for(width).reach; }

void Straightener::operator()(const cfloat* x, size_t size, cfloat dc, const Course& course,
                              int64_t first, size_t count, cfloat* out)
{
    const double step = 1 / (1 + course.clock), t = double(first - course.pivot);
    const double start = course.pivot + t * step;
    const int64_t reach = course.clock ? interpolator_.reach + 1 : 0;
    const int64_t lowest = int64_t(std::floor(start)) - reach;
    const int64_t length = int64_t(std::ceil(count * step)) + 2 * reach;
    const int64_t from = std::clamp<int64_t>(-lowest, 0, length);
    const int64_t to = std::clamp<int64_t>(int64_t(size) - lowest, from, length);
    centred_.assign(length, 0);
    if (from < to)
        shift_down(x + lowest + from, to - from, dc, course.frequency, 1, &centred_[from]);
    if (course.clock) {
        re_.assign(length + max_lanes, 0);
        im_.assign(length + max_lanes, 0);
        for (int64_t n = from; n < to; ++n) {
            re_[n] = centred_[n].real();
            im_[n] = centred_[n].imag();
        }
        interpolator_(re_.data(), im_.data(), SampleTime::of(start - lowest), SampleTime::of(step),
                      count, out);
    }
    const cfloat* steady = course.clock ? out : centred_.data();
    auto phasor = turned(course.frequency * (first - lowest - from) - course.drift * t * t / 2);
    auto turn = turned(course.frequency - course.drift * (t + 0.5));
    const auto bend = turned(-course.drift);
    for (size_t n = 0; n < count; ++n, phasor *= turn, turn *= bend)
        out[n] = dc + steady[n] * cfloat(phasor);
}

} // namespace gr::dispersive
