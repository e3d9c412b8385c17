#include "kernels/channel/course.h"

#include "kernels/channel/delay_line.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"
#include "kernels/core/warning.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/course.cc"
#include <hwy/foreach_target.h>

#include "kernels/channel/chunk-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

using Doubles = hn::CappedTag<double, max_lanes / 2>;
constexpr Doubles doubles;
constexpr int double_lanes = int(hn::MaxLanes(Doubles()));

// Each value depends on its sample's index alone, wherever the run begins.
void evaluate_cubic(const double* terms, double start, double first, int count, double* values)
{
    const auto origin = hn::Set(doubles, start), constant = hn::Set(doubles, terms[0]);
    const auto linear = hn::Set(doubles, terms[1]), square = hn::Set(doubles, terms[2]);
    const auto cube = hn::Set(doubles, terms[3]);
    auto sample = hn::Iota(doubles, 0) + hn::Set(doubles, first);
    for (int n = 0; n < count; n += double_lanes) {
        const auto t = sample - origin;
        hn::StoreU(hn::MulAdd(hn::MulAdd(hn::MulAdd(cube, t, square), t, linear), t, constant),
                   doubles, values + n);
        sample = sample + hn::Set(doubles, double_lanes);
    }
}

void apply_turn(const double* amplitudes, const double* phases, int count, Planes& values)
{
    const hn::Rebind<float, Doubles> singles;
    float sizes[chunk_samples], turns[chunk_samples];
    for (int n = 0; n < int(round_up(count, lanes)); n += double_lanes) {
        const auto phase = hn::LoadU(doubles, phases + n);
        hn::StoreU(hn::DemoteTo(singles, phase - hn::Round(phase)), singles, turns + n);
        hn::StoreU(hn::DemoteTo(singles, hn::LoadU(doubles, amplitudes + n)), singles, sizes + n);
    }
    for (int n = 0; n < count; n += lanes) {
        const Real angle = load(turns + n) * splat(float(2 * M_PI));
        const Complex gain =
            Complex{hn::Cos(floats, angle), hn::Sin(floats, angle)} * load(sizes + n);
        const Complex value = load(values, n) * gain;
        store(value, values, n);
    }
}

// Turns delays into places, and raises the lead to them.
void subtract_delays(double first, double least, double most, int count, double* places,
                     double* lead)
{
    auto sample = hn::Iota(doubles, 0) + hn::Set(doubles, first);
    for (int n = 0; n < count; n += double_lanes) {
        const auto place = sample - hn::Clamp(hn::LoadU(doubles, places + n),
                                              hn::Set(doubles, least), hn::Set(doubles, most));
        hn::StoreU(place, doubles, places + n);
        hn::StoreU(hn::Max(place, hn::LoadU(doubles, lead + n)), doubles, lead + n);
        sample = sample + hn::Set(doubles, double_lanes);
    }
}

void keep_up(const double* lead, double reach, int count, double* places)
{
    for (int n = 0; n < count; n += double_lanes)
        hn::StoreU(hn::Max(hn::LoadU(doubles, places + n),
                           hn::LoadU(doubles, lead + n) - hn::Set(doubles, reach)),
                   doubles, places + n);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(evaluate_cubic);
HWY_EXPORT(apply_turn);
HWY_EXPORT(subtract_delays);
HWY_EXPORT(keep_up);

namespace
{

// Beyond this, a double no longer tells samples apart.
constexpr double longest_delay = 0x1p50;

} // namespace

TapCourse::TapCourse(int tracks, Feed<double> pieces, int reach, bool runs_away)
    : tracks(tracks), reach(reach), runs_away(runs_away && reach), feed_(std::move(pieces))
{
    require(tracks > 0, "a course needs a track");
    require(reach == 0 || (reach >= Sincs::before && reach <= 1 << 20),
            "reach must be 0, or from 15 to 1048576");
    places_.resize(reach ? (tracks + 1) * stride : 0);
}

void TapCourse::reset()
{
    pieces_.clear();
    current_ = 0;
    has_begun_ = has_ended_ = has_warned_ = false;
}

// Null after the last.
const double* TapCourse::piece(size_t index)
{
    const size_t at = index * piece_size(tracks);
    while (at >= pieces_.size() && !has_ended_)
        has_ended_ = !feed_.next(pieces_);
    return at < pieces_.size() ? &pieces_[at] : nullptr;
}

void TapCourse::seek(uint64_t first, int count)
{
    if (!std::exchange(has_begun_, true))
        feed_.rewind();
    require(piece(0), "the course has no points");
    while (piece(current_ + 1) && *piece(current_ + 1) <= double(first)) {
        if (2 * ++current_ * piece_size(tracks) > pieces_.size()) {
            pieces_.erase(pieces_.begin(), pieces_.begin() + current_ * piece_size(tracks));
            current_ = 0;
        }
    }
    first_ = first;
    count_ = count;
    runs_.clear();
    for (size_t index = current_, n = 0; n < size_t(count); ++index) {
        const double* next = piece(index + 1);
        const double end = next ? std::min<double>(count, std::ceil(*next) - double(first)) : count;
        if (end > double(n)) {
            runs_.push_back({index, int(n), int(end)});
            n = size_t(end);
        }
    }
    if (reach)
        find_places();
}

void TapCourse::evaluate(int track, Quantity quantity, double* values) const
{
    const auto cubic = HWY_DYNAMIC_DISPATCH(evaluate_cubic);
    for (const Run& run : runs_) {
        const double* piece = &pieces_[run.piece * piece_size(tracks)];
        cubic(piece + 1 + (track * quantities + quantity) * powers, *piece,
              double(first_ + run.first), run.end - run.first, values + run.first);
    }
}

void TapCourse::turn(int track, Planes& values)
{
    evaluate(track, amplitude, amplitudes_);
    evaluate(track, phase, phases_);
    HWY_DYNAMIC_DISPATCH(apply_turn)(amplitudes_, phases_, count_, values);
}

void TapCourse::find_places()
{
    const auto subtract = HWY_DYNAMIC_DISPATCH(subtract_delays);
    double* lead = &places_[tracks * stride];
    std::fill_n(lead, stride, -longest_delay);
    for (int track = 0; track < tracks; ++track) {
        evaluate(track, delay, &places_[track * stride]);
        subtract(double(first_), runs_away ? -longest_delay : Sincs::before,
                 runs_away ? longest_delay : reach, count_, &places_[track * stride], lead);
    }
    for (int track = 0; runs_away && track < tracks; ++track) {
        if (*places(track) < *lead - reach && !std::exchange(has_warned_, true))
            warn("channel emulator", "a path has fallen " + std::to_string(reach) +
                                         " samples behind the first, and is held there");
        HWY_DYNAMIC_DISPATCH(keep_up)(lead, reach, count_, &places_[track * stride]);
    }
}

} // namespace gr::dispersive
#endif
