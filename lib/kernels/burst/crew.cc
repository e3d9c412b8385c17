#include "kernels/burst/crew.h"

namespace gr::dispersive
{
namespace
{

// For each other thread: enough to keep it busy while the caller reads a slow batch.
constexpr size_t most_unread = 3;
// For each thread: beyond this they wait for the oldest batch, which bounds the memory.
constexpr size_t most_undelivered = 6;

} // namespace

Crew::Crew(std::vector<Read> readers) : readers_(std::move(readers))
{
    for (size_t i = 1; i < readers_.size(); ++i)
        threads_.emplace_back([this, i] { serve(readers_[i]); });
}

Crew::~Crew()
{
    std::unique_lock lock(mutex_);
    closes_ = true;
    lock.unlock();
    was_added_.notify_all();
    for (std::thread& thread : threads_)
        thread.join();
}

void Crew::serve(const Read& read)
{
    std::unique_lock lock(mutex_);
    while (was_added_.wait(lock, [this] { return closes_ || !unread_.empty(); }), !closes_)
        read_next(read, lock);
}

void Crew::read_next(const Read& read, std::unique_lock<std::mutex>& lock)
{
    Batch& batch = *unread_.front();
    unread_.pop_front();
    ++being_read_;
    lock.unlock();
    try {
        read(batch.samples, batch.arrivals,
             [&](const Packet& packet) { batch.packets.emplace_back(packet); });
    } catch (...) {
        batch.failure = std::current_exception();
    }
    lock.lock();
    --being_read_;
    batch.is_read = true;
    was_read_.notify_one();
}

void Crew::add(const SampleHistory& history, int64_t first, const std::vector<Arrival>& arrivals,
               const Deliver& deliver)
{
    if (spare_.empty())
        spare_.emplace_back(new Batch{{0, 0, history.antennas}, 0, {}, {}, {}, false});
    Batch& batch = *undelivered_.emplace_back(std::move(spare_.back()));
    spare_.pop_back();
    batch.samples.copy(history, first);
    batch.first = first;
    batch.arrivals = arrivals;
    batch.packets.clear();
    batch.failure = nullptr;
    batch.is_read = false;

    std::unique_lock lock(mutex_);
    unread_.push_back(&batch);
    was_added_.notify_one();
    if (unread_.size() > most_unread * threads_.size())
        read_next(readers_[0], lock);
    lock.unlock();
    while (undelivered_.size() > most_undelivered * readers_.size())
        advance(deliver);
}

void Crew::deliver_finished(const Deliver& deliver)
{
    const auto is_ready = [this] {
        const std::lock_guard lock(mutex_);
        return undelivered_.front()->is_read;
    };
    while (!undelivered_.empty() && is_ready()) {
        const Batch& batch = *spare_.emplace_back(std::move(undelivered_.front()));
        undelivered_.pop_front();
        for (const KeptPacket& kept : batch.packets)
            deliver(kept.packet);
        if (batch.failure)
            std::rethrow_exception(batch.failure);
    }
}

void Crew::advance(const Deliver& deliver)
{
    if (undelivered_.empty())
        return;
    std::unique_lock lock(mutex_);
    const Batch& oldest = *undelivered_.front();
    if (!oldest.is_read && !unread_.empty())
        read_next(readers_[0], lock);
    else
        was_read_.wait(lock, [&] { return oldest.is_read; });
    lock.unlock();
    deliver_finished(deliver);
}

std::optional<int64_t> Crew::oldest() const
{
    return undelivered_.empty() ? std::nullopt : std::optional(undelivered_.front()->first);
}

void Crew::abandon()
{
    std::unique_lock lock(mutex_);
    unread_.clear();
    was_read_.wait(lock, [this] { return being_read_ == 0; });
    undelivered_.clear();
}

} // namespace gr::dispersive
