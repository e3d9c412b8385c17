#pragma once

#include "kernels/core/buffer.h"
#include "kernels/burst/samples.h"

#include <algorithm>

namespace gr::dispersive
{

// The recent part of a stream, by position from the stream's start. Zeros precede position 0.
class SampleHistory
{
public:
    // Keeps `depth` samples before those of the last append(), which takes up to `chunk`.
    SampleHistory(size_t depth, size_t chunk) : depth_(depth), samples_(4 * depth + 2 * chunk)
    {
        reset();
    }

    void reset()
    {
        std::fill_n(samples_.begin(), depth_, 0);
        first_ = -int64_t(depth_);
        end_ = 0;
    }

    void append(const cfloat* samples, size_t count)
    {
        if (size_t(end_ - first_) + count > samples_.size()) {
            std::copy_n(at(end_ - int64_t(depth_)), depth_, samples_.begin());
            first_ = end_ - int64_t(depth_);
        }
        copy_usable(samples, count, samples_.data() + (end_ - first_));
        end_ += int64_t(count);
    }

    const cfloat* at(int64_t position) const { return samples_.data() + (position - first_); }
    int64_t end() const { return end_; }

private:
    const size_t depth_;
    Buffer<cfloat> samples_;
    int64_t first_, end_;
};

} // namespace gr::dispersive
