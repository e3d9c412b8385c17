#pragma once

#include "kernels/channel/chunk.h"

namespace gr::dispersive
{

// The filters that read between samples. Row k of (phases + 1, length) weighs the samples from
// i - before to i + after, for the place i + k / phases.
struct Sincs {
    static constexpr int phases = 256, length = 32, after = length / 2, before = after - 1;

    Buffer<float> rows;
};

// The recent past of a stream, by the index of each sample. Zeros come before sample 0.
class DelayLine
{
public:
    explicit DelayLine(size_t zeros);

    void reset();
    void append(const cfloat* samples, size_t count);
    void append(const Planes& samples, int count);
    void append_zeros(size_t count);
    void forget_before(int64_t index) { oldest_ = std::clamp(index, oldest_, end_); }

    int64_t end() const { return end_; }
    bool holds(int64_t index) const { return index >= first_ && index < end_; }
    // A chunk may be read past the end, and holds anything there.
    const float* re(int64_t index) const { return re_.data() + (index - first_); }
    const float* im(int64_t index) const { return im_.data() + (index - first_); }

    // The signal at places that need not be whole. Those out of reach take the nearest within it.
    // `places` must be readable to a whole vector.
    void read(const Sincs& sincs, const double* places, int count, Planes& values) const;

private:
    size_t make_room(size_t count);

    const int64_t zeros_;
    Buffer<float> re_, im_;
    int64_t first_, oldest_, end_;
};

} // namespace gr::dispersive
