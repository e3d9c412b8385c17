#pragma once

#include "kernels/channel/fading.h"

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

namespace gr::dispersive
{

// Makes the gain of each ray, which is one path between one pair of antennas, in the order
// (rx, tx, paths). Each span is begun once, and then every ray is rendered once.
class GainSource
{
public:
    GainSource(int rx, int tx, int paths) : rx(rx), tx(tx), paths(paths) {}
    virtual ~GainSource() = default;

    virtual void begin_span() = 0;
    virtual void render(size_t ray, ChunkPart span, Planes& gains) = 0;
    virtual void reset() = 0;
    // The ray's curve if that is all of its gain, and may be rendered in its place; else null.
    virtual Curve* curve(size_t ray) = 0;

    size_t rays() const { return size_t(rx) * tx * paths; }

    const int rx, tx, paths;
};

// A ray's gain is  scattered s(speed n) exp(j 2 pi shift n) + line exp(j 2 pi line_frequency n),
// where s is a unit Gaussian process, or 1 for a path without a spectrum.
struct FadingPlan {
    int rx, tx;
    std::vector<float> spectra; // (any, FadingTables::bins)
    std::vector<int> spectrum;  // (paths): a row of the spectra, or -1
    std::vector<float> crossfade, interpolator;
    std::vector<cfloat> scattered, line; // (rx, tx, paths)
    std::vector<uint64_t> keys;          // (rx, tx, paths): each names a random sequence
    std::vector<cfloat> mixing;          // (pairs, pairs): the weight of each pair's sequence in s
};

class FadingGains : public GainSource
{
public:
    explicit FadingGains(FadingPlan plan);

    void begin_span() override;
    void render(size_t ray, ChunkPart span, Planes& gains) override;
    void reset() override;
    Curve* curve(size_t ray) override;

    // (paths, 3): speed in knots per sample, then shift and line frequency in cycles per sample.
    // Safe from any thread.
    void set_motion(std::vector<double> motion);

private:
    struct Ray {
        std::unique_ptr<Fading> fading;
        Oscillator shift, line;
    };

    const std::vector<float> spectra_;
    FadingTables tables_;
    std::vector<Ray> rays_;

    std::mutex motion_mutex_;
    std::atomic<bool> motion_changed_{false};
    std::vector<double> motion_;
};

// Where values come from in blocks. `next` appends some, or returns false at their end.
template <class T>
struct Feed {
    std::function<void()> rewind;
    std::function<bool(std::vector<T>&)> next;
};

// Rows of (rx, tx, paths) at a slow rate, joined as the knots of fading are. The first and last
// are held beyond the ends. Sample n lies at row start + rows_per_sample n.
class SampledGains : public GainSource
{
public:
    SampledGains(int rx, int tx, int paths, Feed<cfloat> rows, double rows_per_sample, double start,
                 std::vector<float> interpolator);

    void begin_span() override;
    void render(size_t ray, ChunkPart span, Planes& gains) override;
    void reset() override;
    Curve* curve(size_t ray) override { return &rays_[ray]; }

private:
    struct Ray : Curve {
        Ray(SampledGains& all, size_t index) : Curve(all.interpolator_), all(all), index(index) {}
        const cfloat* next_knots() override;

        SampledGains& all;
        const size_t index;
        int64_t next_row = 0;
    };

    const cfloat* row(int64_t index);

    const Feed<cfloat> feed_;
    const double start_;
    const std::vector<float> interpolator_;
    std::vector<Ray> rays_;
    std::vector<cfloat> rows_;
    int64_t first_row_ = 0, end_row_ = 0;
    bool has_begun_ = false, has_ended_ = false;
    cfloat knots_[Curve::batch + Curve::reach];
};

} // namespace gr::dispersive
