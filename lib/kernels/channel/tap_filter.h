#pragma once

#include "kernels/channel/course.h"
#include "kernels/channel/filter_bank.h"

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
    // The samples that the lines must keep before a span.
    int past() const { return taps_ + FilterBank::past; }
    void reset();

    // Each span takes one call for each receive antenna in order, after the gains have begun it and
    // the course has sought it. `taps` is null or (samples, rx, tx, taps), and gets the rotation
    // too.
    void apply(const std::vector<DelayLine>& lines, uint64_t sample, ChunkPart span, int rx,
               Planes& sum, const Planes* rotation, cfloat* taps);

private:
    // The taps of a path's filter from the first to the last that is not zero.
    struct Path {
        int first;
        std::vector<float> weights;
        std::vector<int> pieces; // its filters in the banks; none for one tap of weight 1
    };

    bool moves() const { return course_ && course_->reach; }
    void make_banks();
    Samples delayed(const DelayLine& line, size_t tx, uint64_t sample, const Path& path,
                    size_t piece) const;
    bool find_products(const std::vector<DelayLine>& lines, uint64_t sample, int rx);
    void add_moving_taps(int path, uint64_t sample, int count, const Planes* rotation,
                         cfloat* taps) const;

    GainSource& gains_;
    TapCourse* const course_;
    const Sincs& sincs_;
    int taps_;
    std::vector<Path> paths_;
    std::vector<FilterBank> banks_; // (any, tx)
    std::vector<Curve::Product> products_;
    Planes gain_{}, moved_{};
    Buffer<float> tap_sums_;
};

} // namespace gr::dispersive
