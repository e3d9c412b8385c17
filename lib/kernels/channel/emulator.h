#pragma once

#include "kernels/channel/fading.h"
#include "kernels/channel/power_meter.h"

#include <atomic>
#include <optional>

namespace gr::dispersive
{

// One path between one pair of antennas. Its gain is
//   scattered s(speed n) exp(j 2 pi shift n) + line exp(j 2 pi line_frequency n)
// where s is a unit Gaussian process, or 1 for a path without a spectrum.
struct Ray {
    int spectrum; // row of the spectra, or -1
    cfloat scattered, line;
    uint64_t key;
};

struct EmulatorPlan {
    int tx_antennas, rx_antennas, taps;
    bool taps_output;
    std::vector<float> filters; // (paths, taps)
    std::vector<float> spectra; // (any, FadingTables::bins)
    std::vector<float> crossfade, interpolator;
    std::vector<Ray> rays;            // (rx, tx, paths)
    std::vector<uint64_t> noise_keys; // (rx)
};

// r[n] = exp(j 2 pi offset n) sum_tx sum_p gain_p[n] sum_l filters[p, l] x[n - l] + noise
// Ports: a stream for each tx antenna -> one for each rx antenna, [taps (rx, tx, L)].
class Emulator : public FrameKernel
{
public:
    explicit Emulator(EmulatorPlan plan);

    void process(size_t frames, const void* const* in, void* const* out) override;
    void reset() override;

    // (paths, 3): speed in knots per sample, then shift and line frequency in cycles per sample.
    void set_motion(std::vector<double> motion);
    void set_carrier_offset(double cycles_per_sample);
    void set_noise(float variance);
    // Whether the variance is relative to the measured power of the inputs, averaged over them.
    void set_noise_is_relative(bool is_relative) { noise_is_relative_ = is_relative; }

    // Paths whose filters mostly overlap, and so share the loads of the delayed samples.
    struct Bundle {
        static constexpr int most = 4;
        int size, first, end; // the taps that any of them uses
        int paths[most];
        const float* filters[most];
    };

private:
    struct Gain {
        std::optional<Fading> fading;
        Oscillator shift, line;

        void render(ChunkPart span, Planes& values);
    };
    struct DelayLine {
        Buffer<float> re, im;
    };

    void take_settings();
    void take_input(const void* const* in, size_t first, int count);
    void measure_input(int count);
    void receive(int rx, ChunkPart span, const Planes* rotation, cfloat* out, cfloat* taps);

    const EmulatorPlan plan_;
    FadingTables tables_;
    size_t paths_;
    std::vector<Bundle> bundles_;
    std::vector<Gain> gains_;
    std::vector<DelayLine> lines_;
    Oscillator carrier_;
    size_t history_, head_;
    uint64_t sample_ = 0;
    Planes gain_[Bundle::most]{}, sum_{}, rotation_{};
    Buffer<float> tap_sums_;
    Buffer<cfloat> noise_values_;
    PowerMeter meter_;
    bool measures_ = false;
    float input_rms_[chunk_samples]{};

    std::atomic<float> noise_{0};
    std::atomic<bool> noise_is_relative_{false};
    std::mutex settings_mutex_;
    std::atomic<bool> settings_changed_{false};
    std::vector<double> motion_;
    double carrier_offset_ = 0;
};

} // namespace gr::dispersive
