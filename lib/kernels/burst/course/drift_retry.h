#pragma once

#include "kernels/burst/frame_decoder.h"

namespace gr::dispersive
{

// Tries a frame that failed again, without each kind of drift that its format finds in it.
class DriftRetry
{
public:
    DriftRetry(BurstFormat& format, FrameDecoder& decoder) : format_(format), decoder_(decoder) {}

    // The frame's own packet, unless that failed and passes then. Valid until the next call.
    Packet operator()(const Frame& frame, const Stretch& arrived);

private:
    BurstFormat& format_;
    FrameDecoder& decoder_;
    Buffer<cfloat> straightened_;
    Frame retry_{};
};

} // namespace gr::dispersive
