#pragma once

#include "kernels/core/samples.h"
#include "kernels/core/buffer.h"

#include <algorithm>

namespace gr::dispersive
{

// The same stretch of time at each antenna.
struct Streams {
    const cfloat* first;
    size_t stride;
    int antennas;
    bool has_past = true; // what lies before `first` is the stream's own

    const cfloat* operator[](int antenna) const { return first + antenna * stride; }
};

// The recent part of a stream, by position from the stream's start. Zeros precede position 0.
class SampleHistory
{
public:
    // Keeps `depth` samples before those of the last append(), which takes up to `chunk`.
    SampleHistory(size_t depth, size_t chunk, int antennas)
        : antennas(antennas), depth_(depth), room_(4 * depth + 2 * chunk),
          samples_(room_ * antennas)
    {
        reset();
    }

    void reset()
    {
        for (int antenna = 0; antenna < antennas; ++antenna)
            std::fill_n(row(antenna), depth_, 0);
        first_ = -int64_t(depth_);
        end_ = 0;
    }

    // samples[antenna][from] on.
    void append(const cfloat* const* samples, size_t from, size_t count)
    {
        if (size_t(end_ - first_) + count > room_) {
            for (int antenna = 0; antenna < antennas; ++antenna)
                std::copy_n(streams(end_ - int64_t(depth_))[antenna], depth_, row(antenna));
            first_ = end_ - int64_t(depth_);
        }
        for (int antenna = 0; antenna < antennas; ++antenna)
            copy_usable(samples[antenna] + from, count, row(antenna) + (end_ - first_));
        end_ += int64_t(count);
    }

    // Becomes what `other` holds from `first` on, to be read only.
    void copy(const SampleHistory& other, int64_t first)
    {
        first_ = std::max(first, other.first_);
        end_ = other.end_;
        room_ = size_t(end_ - first_);
        at_least(samples_, room_ * antennas);
        for (int antenna = 0; antenna < antennas; ++antenna)
            std::copy_n(other.streams(first_)[antenna], room_, row(antenna));
    }

    // Of the first antenna, and of all.
    const cfloat* at(int64_t position) const { return samples_.data() + (position - first_); }
    Streams streams(int64_t position) const { return {at(position), room_, antennas}; }
    int64_t end() const { return end_; }

    const int antennas;

private:
    cfloat* row(int antenna) { return samples_.data() + antenna * room_; }

    const size_t depth_;
    size_t room_;
    Buffer<cfloat> samples_;
    int64_t first_, end_;
};

} // namespace gr::dispersive
