#pragma once

#include "kernels/burst/course/drift.h"
#include "kernels/burst/course/slide.h"
#include "kernels/burst/course/straightener.h"
#include "kernels/burst/formats/native/body_sounder.h"

namespace gr::dispersive
{

// Measures a body's clock error and carrier drift by its pilots, and takes them out of its samples.
// Pilots are legible only while the error is small, so each measurement covers a few times as much
// of the body as the one before it, starting from the head's.
class BodyFollower
{
public:
    // Clock errors are sought up to max_clock. `design` must outlive it.
    BodyFollower(const BodyDesign& design, int head_samples, double max_clock);

    // As in BurstFormat.
    void follow_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out);
    bool follow_ramp(Burst& burst, const Stretch& arrived, size_t count, cfloat* out);
    bool follow_bends(Burst& burst, const Stretch& arrived, size_t count, cfloat* out);

private:
    void start(const Burst& burst, const Stretch& arrived);
    void straighten(int antenna, int64_t skipped, size_t count, cfloat* out);
    cfloat* responses(int antenna, int count);
    void measure_clock();
    void measure_drift(int count);
    cfloat turn(const Streams& frame, int index, double offset);
    std::vector<double> track(const Streams& frame);
    void finish(Burst& burst, size_t count, cfloat* out);

    const BodyDesign& design_;
    const int carriers_, period_, spacing_, head_samples_;
    const double max_clock_, middle_;
    Straightener straightener_;
    SlideMeter slide_;
    DriftMeter drift_;
    Fft inverse_;
    Buffer<cfloat> samples_, plain_, taps_;

    // Of the burst at hand.
    const Burst* burst_ = nullptr;
    Stretch arrived_{};
    Course course_{};
    int pilot_symbols_ = 0;
    std::array<cfloat, max_antennas> dc_{};
};

} // namespace gr::dispersive
