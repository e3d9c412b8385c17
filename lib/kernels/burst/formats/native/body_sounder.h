#pragma once

#include "kernels/burst/fit/doppler_fit.h"
#include "kernels/burst/format.h"
#include "kernels/core/fft.h"

#include <memory>

namespace gr::dispersive
{

struct BodyDesign {
    std::shared_ptr<FrameKernel> demodulator; // of one antenna, without the window
    int centre;                      // the delay, in samples, that the link's parts are made for
    int first_carrier, last_carrier; // of the occupied band
    float symbol_energy;             // the mean sum of a symbol's |cell|^2
    float strongest_pilot;           // the most energy that pilots put on one carrier
    int first_pilots;                // the first symbol that sounds the channel
    // (rows, carriers) turns those symbols' plain observations into the frequency response at the
    // pilots, with unit gain for a path at the centre.
    std::vector<cfloat> pilot_filter;
    FitDesign fit;

    int carriers() const { return int(demodulator->outputs[0].item_scalars()); }
    int period() const { return int(demodulator->inputs[0].items); }
    // Of the occupied band, in cycles per sample.
    double width() const { return double(last_carrier - first_carrier + 1) / carriers(); }
    // From one symbol with pilots to the next, and how many such a body has.
    int pilot_stride() const { return fit.pilots.spacing / period(); }
    int pilot_symbols(int symbols) const
    {
        return (symbols - first_pilots + pilot_stride() - 1) / pilot_stride();
    }
};

// Measures a body's DC and level. Its pilots and the head then choose the channel's class, the
// timing and the carrier offset.
class BodySounder
{
public:
    explicit BodySounder(BodyDesign design);

    // samples (count) hold the symbols from fit.reach on, by the head's timing, and as many samples
    // after them. `head` has its noise at a gain of 1.
    Sounding measure(const Sounding& head, const Streams& samples, size_t count, int symbols);

    const BodyDesign design;

private:
    float signal_power(int symbols, float noise) const;
    void judge_dc(Level& level, size_t count) const;
    void add_responses(float noise);
    double spread(const Sounding& head);

    const int carriers_;
    Fft inverse_;
    Buffer<cfloat> samples_, plain_, rows_;
    Responses responses_;
    DelayFitter delay_fitter_;
    DopplerFitter doppler_fitter_;
};

} // namespace gr::dispersive
