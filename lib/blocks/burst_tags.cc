#include "blocks/burst_tags.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::dispersive
{
namespace
{

// NaN for anything but a real number.
double number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return double(pmt::to_uint64(value));
    return pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value) : NAN;
}

// (uint64 seconds, double fraction), from a tuple or a pair of the two, or from seconds alone.
pmt::pmt_t time_tuple(const pmt::pmt_t& time)
{
    double seconds = number(time), fraction = 0;
    if (pmt::is_tuple(time) && pmt::length(time) >= 2) {
        seconds = number(pmt::tuple_ref(time, 0));
        fraction = number(pmt::tuple_ref(time, 1));
    } else if (pmt::is_pair(time)) {
        seconds = number(pmt::car(time));
        fraction = number(pmt::cdr(time));
    }
    // Up to 2^53, a double holds every whole second.
    if (!(seconds >= 0 && seconds <= 0x1p53 && std::isfinite(fraction)))
        throw std::invalid_argument("tx_time must be seconds from 0, or a tuple or pair of whole "
                                    "seconds and a fraction");
    const double whole = std::floor(seconds);
    return pmt::make_tuple(pmt::from_uint64(uint64_t(whole)),
                           pmt::from_double(seconds - whole + fraction));
}

} // namespace

std::vector<gr::tag_t> burst_tags(const pmt::pmt_t& metadata, const pmt::pmt_t& length_key)
{
    // A relayed packet's rx_time would set the clock of a receiver behind the transmitter.
    std::vector<pmt::pmt_t> taken{length_key,         pmt::mp("tx_sob"),  pmt::mp("tx_eob"),
                                  pmt::mp("rx_time"), pmt::mp("rx_rate"), pmt::mp("rx_freq")};
    std::vector<gr::tag_t> tags;
    // Metadata of any shape may arrive, and pmt's own lookup throws on some.
    for (pmt::pmt_t rest = metadata; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t item = pmt::car(rest);
        if (!pmt::is_pair(item) || !pmt::is_symbol(pmt::car(item)))
            continue;
        gr::tag_t tag;
        tag.key = pmt::car(item);
        if (std::find(taken.begin(), taken.end(), tag.key) != taken.end())
            continue;
        taken.push_back(tag.key);
        tag.value = tag.key == pmt::mp("tx_time") ? time_tuple(pmt::cdr(item)) : pmt::cdr(item);
        tags.push_back(tag);
    }
    return tags;
}

} // namespace gr::dispersive
