#include "kernels/burst/course/slide.h"

#include "kernels/burst/course/peak.h"
#include "kernels/core/samples.h"

#include <utility>

namespace gr::dispersive
{
namespace
{

// Slopes are tried this many to a slide of one delay resolution over all responses.
constexpr int steps_per_resolution = 4;
// Of the mean. Below it, a profile holds only the side lobes of its paths.
constexpr float least_power = 0.03f;

} // namespace

SlideMeter::SlideMeter(int size, int width)
    : size_(size), width_(width), forward_(2 * size, Fft::forward),
      inverse_(2 * size, Fft::backward), turns_(width)
{
}

void SlideMeter::reset(int count)
{
    count_ = count;
    lags_.assign(size_t(count) * width_, 0);
}

void SlideMeter::add_antenna(const cfloat* responses)
{
    double mean = 0;
    for (int i = 0; i < count_; ++i)
        mean += energy_of(responses + size_t(i) * size_, width_) / count_;
    if (!std::isnormal(mean))
        return;
    for (int i = 0; i < count_; ++i, responses += size_) {
        const float gain = float(1 / std::sqrt(mean + energy_of(responses, width_)));
        padded_.assign(2 * size_, 0);
        for (int k = 0; k < width_; ++k)
            padded_[k] = gain * responses[k];
        inverse_(padded_.data(), padded_.data());
        for (cfloat& tap : padded_)
            tap = std::norm(tap);
        forward_(padded_.data(), padded_.data());
        for (int m = 0; m < width_; ++m)
            lags_[size_t(i) * width_ + m] += padded_[m];
    }
}

double SlideMeter::sharpness(double slide)
{
    const std::complex<double> step = std::polar(1.0, 2 * M_PI * slide / size_);
    std::complex<double> turn = 1;
    for (int m = 0; m < width_; ++m, turn *= step)
        turns_[m] = cfloat(turn);
    sums_.assign(width_, 0);
    for (int i = count_ - 1; i >= 0; --i) {
        multiply(sums_.data(), turns_.data(), width_, sums_.data());
        for (int m = 0; m < width_; ++m)
            sums_[m] += lags_[size_t(i) * width_ + m];
    }
    const float mean = sums_[0].real() + 1e-30f;
    padded_.assign(2 * size_, 0);
    std::copy(sums_.begin() + 1, sums_.end(), padded_.begin() + 1);
    inverse_(padded_.data(), padded_.data());
    double logarithms = 0, product = 1;
    for (const cfloat& half : padded_) {
        product *= 1 + least_power + 2 * half.real() / mean;
        if (product < 1e-100 || product > 1e100)
            logarithms += std::log(std::exchange(product, 1.0));
    }
    return -logarithms - std::log(product);
}

double SlideMeter::slide(double range)
{
    return highest_point(range, double(size_) / width_ / (steps_per_resolution * count_),
                         [this](double slide) { return sharpness(slide); });
}

} // namespace gr::dispersive
