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
struct Detection {
    size_t count;
    const int* rows;            // (count) layout row of each symbol
    const cfloat* observations; // (count, observation_size)
    const cfloat* channel;      // (count, channel_size), as a rule the band
    const float* noise;         // (count) variance of noise plus estimation error, >= 0
    const float* prior;         // (count, bits, cells) LLRs, or null
    float* extrinsic;           // (count, bits, cells), finite, 0 on cells without data
    cfloat* symbols;            // (count, cells) estimates that an uncoded link slices, or null
};

// Ports, one item a symbol: observations, channel, noise, [prior] -> extrinsic, [symbols].
class Detector : public FrameKernel
{
public:
    Detector(Grid grid, size_t observation_size, std::vector<size_t> channel_shape);

    virtual void detect(const Detection& job) = 0;
    void process(size_t frames, const void* const* in, void* const* out) final;

    const Grid grid;
    size_t observation_size() const { return inputs[0].item_scalars(); }
    size_t channel_size() const { return inputs[1].item_scalars(); }

private:
    std::vector<int> rows_;
};

} // namespace gr::dispersive
