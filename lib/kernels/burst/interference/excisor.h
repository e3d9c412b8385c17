#pragma once

#include "kernels/burst/interference/losses.h"
#include "kernels/burst/interference/notch.h"
#include "kernels/burst/interference/tone_canceller.h"

namespace gr::dispersive
{

// Takes interference out of a stretch of one antenna's samples, at any gain: subtracts DC and
// steady tones, notches what is narrow, and blanks what is short. Keeps no state.
class Excisor
{
public:
    // `band` lists the occupied carriers, of which carriers / 2 is DC.
    Excisor(int carriers, const std::vector<size_t>& band);

    struct Loudness {
        float power;    // in a unit of its own
        bool is_uneven; // by a crash, or by a packet that no search found
    };

    // Far cheaper tests, for interference strong enough to hide a head: in time, and in frequency.
    Loudness loudness(const cfloat* samples, size_t count);
    bool has_peak(const cfloat* samples, size_t count);

    // The first step of clean(), which costs the signal nothing.
    void cancel_tones(const cfloat* samples, size_t count, cfloat* out, Losses& losses);

    // What is loud for more than longest_crash samples is taken for a signal. With `faint` it also
    // notches peaks that fading could have made.
    void clean(const cfloat* samples, size_t count, bool faint, size_t longest_crash, cfloat* out,
               Losses& losses);

private:
    void blank(cfloat* samples, size_t count, size_t longest_crash, std::vector<bool>& blanked);

    Notch notch_;
    const size_t block_;
    ToneCanceller canceller_;
    Buffer<cfloat> scratch_;
    std::vector<float> powers_, sorted_, notched_;
};

} // namespace gr::dispersive
