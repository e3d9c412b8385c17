#pragma once

#include <functional>
#include <mutex>

namespace gr::dispersive
{

// How far a receiver is behind a live stream, and so how much a packet may cost.
//
// Each sample earns some time, and the thread that takes the samples spends it. What is left over
// is saved, up to the time of `reserve` samples. Other threads may ask for the state.
class Effort
{
public:
    using Clock = std::function<double()>; // seconds

    enum class State {
        ample,  // every packet gets all its attempts
        tight,  // but for those whose SNR is too low for their rate, which get none
        spent,  // the others get one pass of the turbo loop
        behind, // none gets any
    };

    // The stream's buffer must hold twice the reserve. Without a clock it takes the steady one.
    Effort(double seconds_per_sample, size_t reserve, Clock clock = {});

    State state() const;
    void reset();

    // While one exists, time is spent. Without samples it is a wait for other threads, which ends
    // before the stream can be far ahead, and is not held against later packets.
    class Shift
    {
    public:
        Shift(Effort* effort, size_t samples); // null for no limit
        ~Shift();
        Shift(const Shift&) = delete;

    private:
        Effort* const effort_;
        const size_t samples_;
    };

private:
    const double seconds_per_sample_, reserve_;
    const Clock clock_;
    mutable std::mutex mutex_;
    double saved_, since_ = 0;
    bool is_working_ = false;
};

} // namespace gr::dispersive
