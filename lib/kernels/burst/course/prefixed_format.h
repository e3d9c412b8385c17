#pragma once

#include "kernels/burst/course/prefix_follower.h"

namespace gr::dispersive
{

// A CP-OFDM format, whose clock and drift its prefixes tell.
class PrefixedFormat : public BurstFormat
{
public:
    void follow_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out) override
    {
        follower_.follow_clock(burst, arrived, count, out);
    }

    bool follow_drift(Drift drift, Burst& burst, const Stretch& arrived, size_t count,
                      cfloat* out) override
    {
        return follower_.follow_drift(drift, burst, arrived, count, out);
    }

protected:
    PrefixedFormat(const Traits& given, const PrefixedSymbols& shape, double max_clock)
        : BurstFormat(with_clock(given, max_clock, shape.width())), follower_(shape, max_clock)
    {
    }

private:
    PrefixFollower follower_;
};

} // namespace gr::dispersive
