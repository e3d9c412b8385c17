#include "kernels/burst/effort.h"

#include "kernels/core/require.h"

#include <algorithm>
#include <chrono>

namespace gr::dispersive
{
namespace
{

double steady_seconds()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

} // namespace

Effort::Effort(double seconds_per_sample, size_t reserve, Clock clock)
    : seconds_per_sample_(seconds_per_sample), reserve_(seconds_per_sample * reserve),
      clock_(clock ? std::move(clock) : steady_seconds), saved_(reserve_)
{
    require(reserve_ > 0, "seconds_per_sample must be above 0");
}

Effort::State Effort::state() const
{
    const double now = clock_();
    const std::lock_guard lock(mutex_);
    const double left = saved_ - (is_working_ ? now - since_ : 0);
    return left > reserve_ / 2 ? State::ample
           : left > 0          ? State::tight
           : left > -reserve_  ? State::spent
                               : State::behind;
}

void Effort::reset()
{
    const std::lock_guard lock(mutex_);
    saved_ = reserve_;
}

Effort::Shift::Shift(Effort* effort, size_t samples) : effort_(effort), samples_(samples)
{
    if (!effort)
        return;
    const double now = effort->clock_();
    const std::lock_guard lock(effort->mutex_);
    effort->saved_ += samples * effort->seconds_per_sample_;
    effort->since_ = now;
    effort->is_working_ = true;
}

Effort::Shift::~Shift()
{
    if (!effort_)
        return;
    const double now = effort_->clock_(), reserve = effort_->reserve_;
    const std::lock_guard lock(effort_->mutex_);
    effort_->is_working_ = false;
    // A debt beyond the buffer is void: the radio has dropped those samples.
    if (samples_)
        effort_->saved_ =
            std::clamp(effort_->saved_ - (now - effort_->since_), -2 * reserve, reserve);
}

} // namespace gr::dispersive
