// The contract between the one transmitter block and a packet format.
#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <string>

namespace gr::dispersive
{

class BurstTransmitter
{
public:
    virtual ~BurstTransmitter() = default;

    // Scheme 0 is the default. Its name is empty if the format has no choice of rates.
    virtual size_t scheme_count() const = 0;
    virtual std::string scheme_name(size_t scheme) const = 0;
    // By a name such as 16qam-3/4, in any letter case. Throws, listing the names, if there is none.
    virtual size_t scheme_named(std::string mcs) const = 0;

    virtual size_t max_length(size_t scheme) const = 0;

    // Of a check that the format appends, if a layer above may have done so already.
    virtual size_t shared_check_bytes() const { return 0; }

    // Valid until the next call. A burst whose peak would exceed 1 is scaled down, not clipped.
    virtual const Buffer<cfloat>& burst(const uint8_t* payload, size_t length, uint32_t sequence,
                                        uint32_t remaining, size_t scheme) = 0;
};

} // namespace gr::dispersive
