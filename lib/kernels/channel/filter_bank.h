#pragma once

#include "kernels/channel/delay_line.h"

namespace gr::dispersive
{

// A few real filters of 32 taps on one stream:  z_p[n] = sum_l weights_p[l] x[n - delay_p - l].
// All are run on the same samples, and the differences in their delays are made up afterwards.
//
// Two outputs of two taps take three products, not four, and doing so twice leaves 18 of the 32.
// Unlike with an FFT, no output depends on a later sample even in its rounding.
class FilterBank
{
public:
    static constexpr int length = 32, most = 8;
    static constexpr int past = 2 * length; // what a line must keep before the longest delay

    struct Filter {
        int delay;
        float weights[length];
    };

    // At most `most`, in order of delay.
    explicit FilterBank(const std::vector<Filter>& filters);

    void reset();
    // Spans must follow each other.
    void run(const DelayLine& line, uint64_t sample, int count);
    // From the last span's first sample on, and readable to a whole vector.
    const cfloat* output(int filter) const
    {
        return &outputs_[filter * stride_ + (now_ - first_) - lags_[filter]];
    }

private:
    const int delay_, history_;
    const size_t stride_;
    std::vector<int> lags_;
    std::vector<float> weights_; // (9 products, 8 taps, filters)
    Buffer<cfloat> outputs_;     // (filters, stride), from sample first_ on
    int64_t first_, now_;
};

} // namespace gr::dispersive
