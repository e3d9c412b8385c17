#pragma once

#include "kernels/channel/course.h"
#include "kernels/channel/delay_line.h"

namespace gr::dispersive
{

// Applies taps, whatever made them:
//   z_r[n] = sum_t sum_p gain_rtp[n] turn_p(n) sum_l filters[p, l] x_t[n - l]
// A course of the paths gives the turns, and if it has delays, x_t(n - delay_p(n)) is read instead.
class TapFilter
{
public:
    // filters is (paths, taps). Without any, path p is tap p. `course` may be null.
    TapFilter(GainSource& gains, const std::vector<float>& filters, TapCourse* course,
              const Sincs& sincs);

    int taps() const { return taps_; }

    // Each span takes one call for each receive antenna, after the gains have begun it and the
    // course has sought it. `taps` is null or (samples, rx, tx, taps), and gets the rotation too.
    void apply(const std::vector<DelayLine>& lines, uint64_t sample, ChunkPart span, int rx,
               Planes& sum, const Planes* rotation, cfloat* taps);

    // Paths whose filters mostly overlap, and so share the loads of the delayed samples.
    struct Bundle {
        static constexpr int most = 4;
        int size, first, end; // the taps that any of them uses
        int paths[most];
        std::vector<float> weights; // (end - first, size)
    };

private:
    bool moves() const { return course_ && course_->reach; }
    bool find_products(const std::vector<DelayLine>& lines, uint64_t sample, int rx);
    void add_moving_taps(int path, uint64_t sample, int count, const Planes* rotation,
                         cfloat* taps) const;

    GainSource& gains_;
    TapCourse* const course_;
    const Sincs& sincs_;
    int taps_;
    std::vector<Bundle> bundles_;
    bool has_plain_taps_; // each path is one tap of weight 1
    std::vector<Curve::Product> products_;
    Planes gain_[Bundle::most]{}, moved_{};
    Buffer<float> tap_sums_;
};

} // namespace gr::dispersive
