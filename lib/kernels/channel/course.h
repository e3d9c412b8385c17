#pragma once

#include "kernels/channel/gains.h"

namespace gr::dispersive
{

// Amplitude, phase (cycles) and delay (samples) of several tracks, as piecewise cubics of time.
// A piece is its start, then (tracks, 3 quantities, 4 powers of the time since then). The last one
// lasts for ever.
class TapCourse
{
public:
    // Delays count unless `reach` is 0. If they run away, no track falls more than `reach` behind
    // the first; if not, they are kept from Sincs::before to `reach`.
    TapCourse(int tracks, Feed<double> pieces, int reach, bool runs_away);

    static size_t piece_size(int tracks) { return 1 + size_t(tracks) * quantities * powers; }

    void reset();
    // Chooses the samples that the following refer to. `first` never goes back.
    void seek(uint64_t first, int count);

    // Multiplies by amplitude exp(j 2 pi phase).
    void turn(int track, Planes& values);
    // n - delay(n), and for delays that run away its maximum over the tracks.
    const double* places(int track) const { return &places_[track * stride]; }
    const double* lead() const { return places(tracks); }

    const int tracks, reach;
    const bool runs_away;

private:
    enum Quantity { amplitude, phase, delay, quantities };
    static constexpr int powers = 4, stride = chunk_samples + max_lanes;
    struct Run {
        size_t piece;
        int first, end;
    };

    const double* piece(size_t index);
    void evaluate(int track, Quantity quantity, double* values) const;
    void find_places();

    const Feed<double> feed_;
    std::vector<double> pieces_, places_;
    std::vector<Run> runs_;
    size_t current_ = 0;
    uint64_t first_ = 0;
    int count_ = 0;
    bool has_begun_ = false, has_ended_ = false, has_warned_ = false;
    double amplitudes_[stride]{}, phases_[stride]{};
};

} // namespace gr::dispersive
