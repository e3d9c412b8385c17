#include "kernels/burst/formats/native/receiver.h"

#include "kernels/core/denormals.h"

namespace gr::dispersive
{

PacketReceiver::PacketReceiver(HeadFormat head, int max_bins, float max_delay_span,
                               BodyDesign design)
    : synchroniser_(std::move(head), max_bins, max_delay_span),
      bodies_(design, synchroniser_.head.samples()),
      depth_(synchroniser_.depth() + design.centre + bodies_.size(bodies_.max_length())),
      history_(depth_, chunk)
{
}

int64_t PacketReceiver::end_of(const Arrival& arrival) const
{
    return bodies_.begin(arrival) + int64_t(bodies_.size(arrival.header.length));
}

void PacketReceiver::take_pending(int64_t known_until)
{
    if (pending_ && end_of(*pending_) <= known_until) {
        bodies_.add(*pending_, history_.at(bodies_.begin(*pending_)));
        pending_.reset();
    }
}

void PacketReceiver::push(const cfloat* samples, size_t count, const Deliver& deliver)
{
    const FlushDenormals guard;
    for (size_t done = 0; done < count; done += chunk) {
        history_.append(samples + done, std::min(chunk, count - done));
        while (const auto arrival = synchroniser_.next(history_)) {
            take_pending(arrival->start + synchroniser_.head.samples() / 2);
            ++headers_;
            // A head within a body means that the body was cut short, or its header was false.
            if (arrival->header.length <= bodies_.max_length())
                pending_ = arrival;
        }
        take_pending(history_.end());
        bodies_.decode(deliver);
    }
}

void PacketReceiver::finish(const Deliver& deliver)
{
    if (pending_) {
        const size_t missing = end_of(*pending_) - history_.end();
        if (2 * missing < bodies_.size(pending_->header.length))
            push(std::vector<cfloat>(missing).data(), missing, deliver);
    }
    pending_.reset();
    synchroniser_.reset();
    history_.reset();
}

} // namespace gr::dispersive
