#pragma once

#include "kernels/burst/formats/native/synchroniser.h"
#include "kernels/burst/tone_canceller.h"
#include "kernels/turbo/turbo_loop.h"

namespace gr::dispersive
{

// A packet whose header passed. The pointers are valid during the call that delivers it.
struct Packet {
    Header header;
    bool passed;            // the CRC-32; without it, remaining and payload mean nothing
    uint32_t remaining;     // packets of the same transfer after this one, or unknown_remaining
    const uint8_t* payload; // (header.length)
    int64_t position;       // of its first sample in the stream
    float snr_db;           // within the occupied band
    Doppler doppler;
    float delay_span;
    int iterations;
    const cfloat* symbols; // (symbol_count) the equalised data cells, if monitored
    size_t symbol_count;
};

using Deliver = std::function<void(const Packet&)>;

// An estimator, and the channels that it suits.
struct ChannelClass {
    std::shared_ptr<Estimator> estimator;
    float delay_span, doppler;
};

// The link's parts, all made for paths centred on a delay of `centre` samples.
struct BodyDesign {
    std::shared_ptr<FrameKernel> plain, windowed; // demodulators; the same if there is no window
    std::shared_ptr<Detector> detector;
    std::vector<ChannelClass> classes; // the first that suits is used, and the last for a retry
    std::shared_ptr<Code> code;
    int iterations;
    int centre;
    int first_carrier, last_carrier; // of the occupied band
    float symbol_energy;             // the mean sum of a symbol's |cell|^2
    // (rows, carriers) turns plain observations into the frequency response at the pilots, with
    // unit gain for a path at the centre. Empty if the pilots cannot follow the fading.
    std::vector<cfloat> pilot_filter;
    bool monitor;
};

// Levels, centres and demodulates bodies one by one, and decodes them together.
class BodyReceiver
{
public:
    BodyReceiver(BodyDesign design, int head_samples);

    size_t max_length() const { return format_.max_length(); }

    // A body is read from [begin, begin + size(length)) of the stream.
    int64_t begin(const Arrival& arrival) const;
    size_t size(size_t length) const;

    // The samples must stay in place until decode().
    void add(const Arrival& arrival, const cfloat* samples);

    // Delivers all that were added, in their order.
    void decode(const Deliver& deliver);

private:
    struct Body {
        Arrival arrival;
        const cfloat* samples;
        int symbols;
        size_t first_symbol, first_byte;
        Packet packet = {};
        float noise = 0;                // relative to the signal
        std::optional<size_t> due = {}; // the class in which it is to be decoded next
    };

    float signal_power(const cfloat* plain, int symbols, float noise) const;
    Doppler pilot_doppler(const Arrival& arrival, const cfloat* plain, int symbols);
    size_t class_for(float delay_span, double doppler) const;
    void demodulate(Body& body, const cfloat* samples);
    void prepare_retry(Body& body);
    void decode_class(size_t index);
    void gather_symbols(Body& body);

    const BodyDesign design_;
    const int head_samples_;
    TurboLoop loop_;
    const BodyFormat format_;
    const int carriers_, period_;
    Fft inverse_;
    ToneCanceller canceller_;

    std::vector<Body> bodies_;
    size_t symbols_ = 0, bytes_ = 0; // of all bodies
    Buffer<cfloat> samples_, cleaned_, plain_, windowed_, response_, responses_, estimates_;
    std::vector<uint8_t> frames_;
    std::vector<Reception> receptions_;
    std::vector<Body*> received_;
    std::vector<cfloat*> estimate_rows_;
};

} // namespace gr::dispersive
