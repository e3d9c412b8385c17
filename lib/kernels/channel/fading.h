#pragma once

#include "kernels/channel/chunk.h"
#include "kernels/core/fft.h"

namespace gr::dispersive
{

// amplitude exp(j 2 pi phase), with the phase in fixed point so that it never drifts.
class Oscillator
{
public:
    explicit Oscillator(cfloat start = 1) : start_(start) {}

    void set_frequency(double cycles_per_sample);
    void reset() { phase_ = 0; }
    bool is_zero() const { return start_ == 0.0f; }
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

// A smooth curve through knots, read at any speed. At position i + 1/2 + t, with |t| <= 1/2,
//   g = sum_d t^d sum_k interpolator[d, k] knot[i + k]
class Curve
{
public:
    static constexpr int powers = 6, reach = 16, fraction_bits = 48, batch = 32;

    // interpolator is (powers, reach), and must outlive this.
    explicit Curve(const std::vector<float>& interpolator);
    virtual ~Curve() = default;

    void set_speed(double knots_per_sample);
    // Takes the next knots as the first.
    void start_at(double position);
    void render(ChunkPart span, Planes& gains);

    // sum[n] = sum_p curve_p[n] samples_p[n], for curves that are all in step.
    struct Product {
        Curve* curve;
        Samples samples;
    };
    static void render_sum(const std::vector<Product>& products, ChunkPart span, Planes& sum);
    bool is_in_step_with(const Curve& other) const
    {
        return cursor_.position == other.cursor_.position && cursor_.step == other.cursor_.step;
    }

    struct Cursor {
        uint64_t position, step; // in knots since the first of the batch
        cfloat polynomials[powers][batch];
    };
    const Cursor& cursor() const { return cursor_; }

private:
    // batch + reach - 1 knots, from one batch further on with each call.
    virtual const cfloat* next_knots() = 0;
    void fit_batch();

    const float* const interpolator_;
    Cursor cursor_{};
};

// What all fading processes share.
struct FadingTables {
    static constexpr int bins = 2048, hop = bins / 2;

    FadingTables(std::vector<float> crossfade, std::vector<float> interpolator);

    const std::vector<float> crossfade; // (bins), with w[n]^2 + w[n + hop]^2 = 1
    const std::vector<float> interpolator;
    Fft inverse;
    Buffer<cfloat> block, draw;
};

// A Gaussian process of any spectrum. Blocks of knots are inverse FFTs of shaped noise, and
// overlap by half under the crossfade.
class Fading : public Curve
{
public:
    // The noise is a weighted sum of these. Processes that share some are correlated.
    struct Sequence {
        uint64_t key;
        cfloat weight;
    };

    // spectrum (bins) holds the standard deviation of each bin, and must outlive this.
    Fading(FadingTables& tables, const float* spectrum, std::vector<Sequence> sequences);

    void reset();

private:
    const cfloat* next_knots() override;
    void draw_block();

    FadingTables& tables_;
    const float* const spectrum_;
    const std::vector<Sequence> sequences_;
    int gap_first_ = FadingTables::hop, gap_end_ = FadingTables::hop; // bins without power
    uint64_t blocks_drawn_ = 0;
    int next_knot_ = 0;
    std::vector<cfloat> knots_; // the last batch of the hop before, a hop, and the fading half
};

} // namespace gr::dispersive
