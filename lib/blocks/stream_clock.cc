#include "blocks/stream_clock.h"

#include "kernels/core/warning.h"

#include <algorithm>
#include <cmath>
#include <sstream>

namespace gr::dispersive
{
namespace
{

// A radio reports the rate that its clock divides to, which is seldom quite the one asked for.
constexpr double same_rate = 1e-4;

bool is_time(const pmt::pmt_t& value)
{
    return pmt::is_tuple(value) && pmt::length(value) == 2 &&
           (pmt::is_uint64(pmt::tuple_ref(value, 0)) ||
            (pmt::is_integer(pmt::tuple_ref(value, 0)) &&
             pmt::to_long(pmt::tuple_ref(value, 0)) >= 0)) &&
           pmt::is_real(pmt::tuple_ref(value, 1)) &&
           std::isfinite(pmt::to_double(pmt::tuple_ref(value, 1)));
}

bool is_rate(const pmt::pmt_t& value)
{
    return (pmt::is_real(value) || pmt::is_integer(value)) && pmt::to_double(value) > 0 &&
           std::isfinite(pmt::to_double(value));
}

} // namespace

StreamClock::Time StreamClock::Time::moved_to(int64_t later, double rate) const
{
    const double sum = fraction + double(later - position) / rate, whole = std::floor(sum);
    return {later, seconds + std::llround(whole), sum - whole};
}

StreamClock::StreamClock(double stated_rate)
    : stated_rate_(stated_rate), stretches_{{0, stated_rate, {}}}
{
}

void StreamClock::reset() { stretches_ = {{0, stretches_.back().rate, {}}}; }

void StreamClock::read_rate(int64_t position, double rate)
{
    if (stated_rate_ == 0) {
        Stretch next{position, rate, stretches_.back().time};
        if (next.time && stretches_.back().rate > 0)
            next.time = next.time->moved_to(position, stretches_.back().rate);
        stretches_.push_back(next);
    } else if (!has_warned_ && std::abs(rate / stated_rate_ - 1) > same_rate) {
        has_warned_ = true;
        std::ostringstream text;
        text.precision(10);
        text << "an rx_rate tag says " << rate << " Hz, but the receiver keeps its own rate of "
             << stated_rate_ << " Hz; behind a decimator or resampler that is as it should be";
        warn("packet_receiver", text.str());
    }
}

void StreamClock::read(int64_t position, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    if (pmt::eq(key, pmt::mp("rx_rate")) && is_rate(value))
        read_rate(position, pmt::to_double(value));
    if (pmt::eq(key, pmt::mp("rx_time")) && is_time(value))
        stretches_.push_back({position, stretches_.back().rate,
                              Time{position, pmt::to_uint64(pmt::tuple_ref(value, 0)),
                                   pmt::to_double(pmt::tuple_ref(value, 1))}});
}

void StreamClock::forget_before(int64_t position)
{
    while (stretches_.size() > 1 && stretches_[1].start <= position)
        stretches_.pop_front();
}

// A packet's estimated position can lie just before the stream's start.
const StreamClock::Stretch& StreamClock::stretch_at(int64_t position) const
{
    return *std::find_if(stretches_.rbegin(), stretches_.rend() - 1, [&](const Stretch& stretch) {
        return stretch.start <= std::max<int64_t>(position, 0);
    });
}

pmt::pmt_t StreamClock::time_at(int64_t position) const
{
    const Stretch& stretch = stretch_at(position);
    if (!stretch.time || stretch.rate == 0)
        return pmt::PMT_NIL;
    const Time time = stretch.time->moved_to(std::max<int64_t>(position, 0), stretch.rate);
    return pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction));
}

} // namespace gr::dispersive
