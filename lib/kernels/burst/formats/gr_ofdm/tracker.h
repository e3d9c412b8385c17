#pragma once

#include "kernels/detect/band/band_equalizer.h"
#include "kernels/burst/formats/gr_ofdm/format.h"

#include <gnuradio/dispersive/estimator.h>
#include <gnuradio/dispersive/modem.h>

#include <functional>

namespace gr::dispersive::gr_ofdm
{

// A receiver for Doppler up to some limit. Each estimator spans estimator.grid.frame_symbols
// symbols, and knows one of the delay models.
struct DopplerModel {
    float doppler; // in carrier spacings
    int stride;    // symbols that it takes on at once
    int iterations;
    std::shared_ptr<FrameKernel> demodulator, windowed_demodulator;
    BandModel band;
    std::vector<std::shared_ptr<Estimator>> estimators;
};

// Asked when the cells' labels hold new decisions.
using Accept = std::function<bool()>;

// The pilots are too few to follow a fast channel, and there is no code to lean on. So a span of
// symbols slides along the packet: the soft symbols behind predict the channel for those in front,
// and estimator and block turbo equalizer iterate at each stop.
class Tracker
{
public:
    Tracker(DopplerModel model, int first_carrier, int active_carriers);

    // samples hold cells.symbols periods, at the gain that they were sent with. In a hurry, the
    // span moves on as soon as its new symbols are nearly certain.
    bool decode(const cfloat* samples, int delay_model, float noise, bool hurries, Cells& cells,
                const Accept& accept);

    // One tap a carrier, learned from the sync words and decisions. Enough for a clean, slow
    // channel, which is the common case, and many times cheaper; gives up on any other.
    bool decode_simply(const cfloat* samples, Cells& cells, const Accept& accept);

    const DopplerModel model;

private:
    bool sweep(Estimator& estimator, bool is_first, bool hurries, Cells& cells);
    void estimate(Estimator& estimator, int first, int end, int settled, const Cells& cells);
    void detect(int first, int end, Cells& cells);
    void measure_noise(int symbol, const Cells& cells);
    float doubt(int first, int end, const Cells& cells) const;
    const cfloat* band_of(int symbol) const;

    const int carriers_, first_carrier_, active_carriers_;
    BandEqualizer equalizer_;
    int span_start_ = 0;
    std::vector<int> rows_;
    Buffer<cfloat> plain_, windowed_, band_, matched_, mean_, residual_;
    Buffer<float> noise_, errors_, gain_, variance_, llrs_;
};

} // namespace gr::dispersive::gr_ofdm
