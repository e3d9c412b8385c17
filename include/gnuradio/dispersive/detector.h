#pragma once

#include <gnuradio/dispersive/grid.h>

namespace gr::dispersive
{

// The banded model y = H s + n of one symbol, with carriers in ascending frequency:
//   band[d + radius, k] = H[(k + d) mod N, k]                for |d| <= radius
//   Cov(n)[(k + d) mod N, k] = noise * colour[d] + leakage * (d == 0)   for 0 <= d <= 2 radius
struct BandModel {
    int carriers;
    int radius;
    std::vector<cfloat> colour; // (2 radius + 1)
    float leakage;              // power of the interference outside the band

    std::vector<size_t> band_shape() const { return {size_t(2 * radius + 1), size_t(carriers)}; }
};

// Any number of symbols, from any frames. Each symbol's result depends on that symbol alone.
// Antennas come first within a symbol, each with its own y, H and independent noise.
struct Detection {
    size_t count;
    const int* rows;            // (count) layout row of each symbol
    const cfloat* observations; // (count, observation_size)
    const cfloat* channel;      // (count, channel_size), as a rule a band for each antenna
    const float* noise;         // (count, antennas) variance of noise plus estimation error, >= 0
    const float* prior;         // (count, bits, cells) LLRs, or null
    float* extrinsic;           // (count, bits, cells), finite, 0 on cells without data
    cfloat* symbols;            // (count, cells) estimates that an uncoded link slices, or null
    // (count, observation_size) >= 0, adds to the diagonal of Cov(n). Null for none, and always
    // unless takes_carrier_noise().
    const float* carrier_noise = nullptr;
};

// Ports, one item a symbol:
//   observations, channel, noise, [prior], [carrier noise] -> extrinsic, [symbols].
// With several antennas, all inputs but the prior have them as their first axis.
class Detector : public FrameKernel
{
public:
    // The size and the shape are one antenna's.
    Detector(Grid grid, size_t observation_size, std::vector<size_t> channel_shape,
             int antennas = 1);

    virtual void detect(const Detection& job) = 0;
    void process(size_t frames, const void* const* in, void* const* out) final;

    const Grid grid;
    const int antennas;
    // Of a symbol, over all antennas.
    size_t observation_size() const { return inputs[0].item_scalars(); }
    size_t channel_size() const { return inputs[1].item_scalars(); }
    bool takes_carrier_noise() const { return inputs.size() > 4; }

protected:
    // For the constructor of a detector that heeds it.
    void take_carrier_noise();

    // Up to `count` symbols of a job, from symbol `first` on.
    Detection part_of(const Detection& job, size_t first, size_t count) const;

private:
    std::vector<int> rows_;
};

} // namespace gr::dispersive
