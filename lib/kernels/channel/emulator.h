#pragma once

#include "kernels/channel/power_meter.h"
#include "kernels/channel/tap_filter.h"
#include "kernels/core/elastic_kernel.h"

namespace gr::dispersive
{

// python/dispersive/channel/tap_source.py states the contract that this follows.
struct EmulatorPlan {
    std::shared_ptr<GainSource> gains;
    std::vector<float> filters;                 // (paths, taps), or none
    std::shared_ptr<TapCourse> paths, antennas; // either may be null
    Sincs sincs;
    std::vector<uint64_t> noise_keys; // (rx)
    size_t latency;
    uint64_t length; // output samples after which it is an error to go on
    bool taps_output;
};

// y_r[n] = exp(j 2 pi offset n) turn_r(n) z_r(n - delay_r(n)) + noise, with z from the TapFilter.
// Ports: a stream for each tx antenna -> one for each rx antenna, [taps (rx, tx, L)].
// Where delays run away, process() is refused, since only push() and pull() can change the rate.
class Emulator : public ElasticKernel
{
public:
    explicit Emulator(EmulatorPlan plan);

    void process(size_t frames, const void* const* in, void* const* out) override;
    void push(size_t count, const void* const* in) override { take(in, 0, count); }
    void end() override { has_ended_ = true; }
    size_t pull(size_t most, void* const* out, double* origins) override;
    void reset() override;

    // See FadingGains.
    void set_motion(std::vector<double> motion);
    void set_carrier_offset(double cycles_per_sample);
    void set_noise(float variance);
    // Whether the variance is relative to the measured power of the inputs, averaged over them.
    void set_noise_is_relative(bool is_relative) { noise_is_relative_ = is_relative; }

private:
    void take(const void* const* in, size_t first, size_t count);
    size_t give(void* const* out, size_t first, size_t end, double* origins);
    int prepare(int most);
    int prepare_paced(int most);
    void begin_filtering(uint64_t sample, int count);
    void filter_until(int64_t end);
    void measure_input(int count);
    void emit(ChunkPart span, void* const* out, size_t first);

    const EmulatorPlan plan_;
    TapFilter filter_;
    TapCourse* clock_ = nullptr; // the course whose delays run away, if any
    std::vector<DelayLine> lines_, filtered_;
    uint64_t pushed_ = 0, sample_ = 0;
    bool has_ended_ = false;
    double origin_shift_ = 0;
    Oscillator carrier_;
    Planes sum_{}, offset_{}, turned_{};
    Buffer<cfloat> noise_values_;
    PowerMeter meter_;
    float input_rms_[chunk_samples]{};

    std::atomic<float> noise_{0};
    std::atomic<bool> noise_is_relative_{false};
    std::atomic<double> carrier_offset_{0};
};

} // namespace gr::dispersive
