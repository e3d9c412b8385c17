#include "kernels/burst/course/drift_retry.h"

namespace gr::dispersive
{

Packet DriftRetry::operator()(const Frame& frame, const Stretch& arrived)
{
    Packet packet = frame.packet;
    for (const Drift drift : {Drift::none, Drift::straight, Drift::bent}) {
        if (packet.contents)
            break;
        retry_.burst = frame.burst;
        retry_.losses = frame.losses;
        const auto follow = [&](size_t count, cfloat* out) {
            return format_.follow_drift(drift, retry_.burst, arrived, count, out);
        };
        if (!decoder_.rewrite(retry_, straightened_, follow))
            continue;
        decoder_.decode(&retry_, 1);
        packet.attempts = retry_.packet.attempts += packet.attempts;
        packet.iterations = retry_.packet.iterations += packet.iterations;
        if (retry_.packet.contents)
            packet = retry_.packet;
    }
    return packet;
}

} // namespace gr::dispersive
