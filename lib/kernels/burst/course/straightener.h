#pragma once

#include "kernels/modem/interpolator.h"

namespace gr::dispersive
{

// How a signal s departs from a steady one. With t in samples from the pivot, it arrives as
//   s((1 + clock) t) exp(j pi drift t^2).
struct Course {
    int64_t pivot;
    double frequency; // of the band's middle at the pivot, in cycles per sample
    double clock = 0;
    double drift = 0; // in cycles per sample, for each sample
};

// Undoes a course. The band's middle stays at its frequency, and DC stays DC. With t = n - pivot,
//   y[n] = dc + u(t / (1 + clock)) exp(j 2 pi (frequency t - drift t^2 / 2)),
// where u interpolates (x[n] - dc) exp(-j 2 pi frequency t).
class Straightener
{
public:
    // For a band of that width, in cycles per sample.
    explicit Straightener(double width);

    // x (size) is dc elsewhere. out (count) is y from `first` on.
    void operator()(const cfloat* x, size_t size, cfloat dc, const Course& course, int64_t first,
                    size_t count, cfloat* out);

    // The samples that it reads on each side of an instant.
    static size_t reach(double width);

private:
    const Interpolator interpolator_;
    Buffer<cfloat> centred_;
    Buffer<float> re_, im_;
};

} // namespace gr::dispersive
