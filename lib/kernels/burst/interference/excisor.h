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
    // Each does what the one before does.
    enum Depth {
        quick,    // notches and blanks what neither fading nor chance would make
        thorough, // first subtracts tones
        eager     // also notches faint peaks
    };

    // `band` lists the occupied carriers, of which carriers / 2 is DC.
    Excisor(int carriers, const std::vector<size_t>& band);

    // What is loud for more than longest_crash samples is taken for a signal.
    void clean(const cfloat* samples, size_t count, Depth depth, size_t longest_crash, cfloat* out,
               Losses& losses);

private:
    int cancel_tones(cfloat* samples, size_t count);
    void blank(cfloat* samples, size_t count, size_t longest_crash, std::vector<bool>& blanked);

    Notch notch_;
    const size_t block_;
    ToneCanceller canceller_;
    Buffer<cfloat> without_tone_;
    std::vector<float> powers_, sorted_;
};

} // namespace gr::dispersive
