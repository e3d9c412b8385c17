#pragma once

#include "kernels/burst/packet.h"

#include <condition_variable>
#include <deque>
#include <thread>

namespace gr::dispersive
{

// A burst whose frame has arrived, with the positions of the samples that it may be made from.
struct Arrival {
    Burst burst;
    int64_t first;
    size_t count;
};

// Reads frames on several threads, and delivers their packets in order, on the caller's.
// The caller reads too, whenever the others have enough to do.
class Crew
{
public:
    using Read =
        std::function<void(const SampleHistory&, const std::vector<Arrival>&, const Deliver&)>;

    // The first is for the caller's thread, and each other gets one of its own.
    explicit Crew(std::vector<Read> readers);
    ~Crew();

    // Copies the history from `first` on, and returns once there is room for the next.
    void add(const SampleHistory& history, int64_t first, const std::vector<Arrival>& arrivals,
             const Deliver& deliver);

    // These throw what a reader threw, in its turn.
    void deliver_finished(const Deliver& deliver);
    // Reads or awaits one batch, if there is any.
    void advance(const Deliver& deliver);

    // Where the oldest batch that is not yet delivered starts.
    std::optional<int64_t> oldest() const;
    void abandon();

private:
    struct Batch {
        SampleHistory samples;
        int64_t first;
        std::vector<Arrival> arrivals;
        std::vector<KeptPacket> packets;
        std::exception_ptr failure;
        bool is_read;
    };

    void serve(const Read& read);
    void read_next(const Read& read, std::unique_lock<std::mutex>& lock);

    const std::vector<Read> readers_;
    // Only the caller touches these, so a steady stream uses the same few batches again.
    std::deque<std::unique_ptr<Batch>> undelivered_;
    std::vector<std::unique_ptr<Batch>> spare_;

    std::mutex mutex_;
    std::condition_variable was_added_, was_read_;
    std::deque<Batch*> unread_;
    size_t being_read_ = 0;
    bool closes_ = false;
    std::vector<std::thread> threads_;
};

} // namespace gr::dispersive
