#pragma once

#include "kernels/core/fft.h"

namespace gr::dispersive
{

// Samples are handled in chunks that start at multiples of this index. Whatever is rounded is
// anchored to a chunk's start, so that cutting the stream elsewhere changes no bit.
constexpr int chunk_samples = 256;

// `count` samples of one chunk, starting `offset` samples into it.
struct ChunkPart {
    int offset;
    int count;
};

// A span's values from index 0, with room for a last vector that runs over.
struct Planes {
    alignas(64) float re[chunk_samples + max_lanes];
    alignas(64) float im[chunk_samples + max_lanes];
};

// amplitude exp(j 2 pi phase), with the phase in fixed point so that it never drifts.
class Oscillator
{
public:
    explicit Oscillator(cfloat start = 1) : start_(start) {}

    void set_frequency(double cycles_per_sample);
    void reset() { phase_ = 0; }
    bool is_one() const { return !step_ && !phase_ && start_ == 1.0f; }

    // Each moves the oscillator on by the span.
    void multiply(ChunkPart span, Planes& values) { apply(span, false, values); }
    void add(ChunkPart span, Planes& values) { apply(span, true, values); }

private:
    void apply(ChunkPart span, bool adds, Planes& values);

    cfloat start_;
    uint64_t phase_ = 0, step_ = 0;
    std::vector<Planes> turns_; // exp(j 2 pi frequency n); empty at frequency 0
};

// What all fading processes share: how knots are drawn, and the polynomial between two of them.
struct FadingTables {
    static constexpr int bins = 2048, hop = bins / 2;
    static constexpr int powers = 6, reach = 16;

    FadingTables(std::vector<float> crossfade, std::vector<float> interpolator);

    const std::vector<float> crossfade;    // (bins), with w[n]^2 + w[n + hop]^2 = 1
    const std::vector<float> interpolator; // (powers, reach)
    Fft inverse;
    Buffer<cfloat> block;
};

// A Gaussian process of any spectrum, read at any speed. Blocks of knots are inverse FFTs of shaped
// noise, and overlap by half under the crossfade. At position i + 1/2 + t, with |t| <= 1/2,
//   g = sum_d t^d sum_k interpolator[d, k] knot[i + k]
class Fading
{
public:
    // spectrum (bins) holds the standard deviation of each bin, and must outlive this.
    Fading(FadingTables& tables, const float* spectrum, float amplitude, uint64_t key);

    void set_speed(double knots_per_sample);
    void reset();
    void render(ChunkPart span, Planes& gains);

    static constexpr int fraction_bits = 48, batch = 32;

    struct Cursor {
        uint64_t position, step; // in knots since the first of the batch
        cfloat polynomials[FadingTables::powers][batch];
    };

private:
    void draw_block();
    void fit_batch();

    FadingTables& tables_;
    const float* const spectrum_;
    const float amplitude_;
    const uint64_t key_;
    uint64_t blocks_drawn_ = 0;
    int next_knot_ = 0;
    std::vector<cfloat> knots_; // the last batch of the hop before, a hop, and the fading half
    Cursor cursor_{};
};

} // namespace gr::dispersive
