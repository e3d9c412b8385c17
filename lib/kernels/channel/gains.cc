#include "kernels/channel/gains.h"

#include "kernels/core/require.h"

#include <utility>

namespace gr::dispersive
{

FadingGains::FadingGains(FadingPlan plan)
    : GainSource(plan.rx, plan.tx, int(plan.spectrum.size())), spectra_(std::move(plan.spectra)),
      tables_(std::move(plan.crossfade), std::move(plan.interpolator)), motion_(3 * paths)
{
    const size_t pairs = size_t(rx) * tx;
    require(plan.keys.size() == rays() && plan.scattered.size() == rays() &&
                plan.line.size() == rays() && plan.mixing.size() == pairs * pairs,
            "keys, scattered and line must be (rx, tx, paths), and mixing (pairs, pairs)");
    rays_.reserve(rays());
    for (size_t ray = 0; ray < rays(); ++ray) {
        const size_t pair = ray / paths, path = ray % paths;
        const int row = plan.spectrum[path];
        require(row < int(spectra_.size() / FadingTables::bins),
                "a path names a spectrum that is not there");
        rays_.push_back(
            {nullptr, Oscillator(row < 0 ? plan.scattered[ray] : 1), Oscillator(plan.line[ray])});
        if (row < 0)
            continue;
        std::vector<Fading::Sequence> sequences;
        for (size_t other = 0; other < pairs; ++other)
            if (const cfloat weight = plan.mixing[pair * pairs + other]; weight != 0.0f)
                sequences.push_back(
                    {plan.keys[other * paths + path], weight * std::abs(plan.scattered[ray])});
        rays_.back().fading = std::make_unique<Fading>(tables_, &spectra_[row * FadingTables::bins],
                                                       std::move(sequences));
    }
}

void FadingGains::set_motion(std::vector<double> motion)
{
    require(motion.size() == 3 * size_t(paths), "motion must be (paths, 3)");
    for (size_t i = 0; i < motion.size(); ++i)
        require(i % 3 ? std::abs(motion[i]) <= 1 : motion[i] >= 0 && motion[i] <= 4,
                "motion must hold speeds from 0 to 4 and frequencies from -1 to 1");
    const std::lock_guard lock(motion_mutex_);
    motion_ = std::move(motion);
    motion_changed_ = true;
}

void FadingGains::begin_span()
{
    if (!motion_changed_)
        return;
    const std::lock_guard lock(motion_mutex_);
    motion_changed_ = false;
    for (size_t i = 0; i < rays_.size(); ++i) {
        const double* motion = &motion_[3 * (i % paths)];
        if (rays_[i].fading)
            rays_[i].fading->set_speed(motion[0]);
        rays_[i].shift.set_frequency(motion[1]);
        rays_[i].line.set_frequency(motion[2]);
    }
}

void FadingGains::render(size_t index, ChunkPart span, Planes& gains)
{
    Ray& ray = rays_[index];
    if (ray.fading)
        ray.fading->render(span, gains);
    else
        gains.fill(1);
    ray.shift.multiply(span, gains);
    ray.line.add(span, gains);
}

Curve* FadingGains::curve(size_t index)
{
    const Ray& ray = rays_[index];
    return ray.shift.is_one() && ray.line.is_zero() ? ray.fading.get() : nullptr;
}

void FadingGains::reset()
{
    for (Ray& ray : rays_) {
        if (ray.fading)
            ray.fading->reset();
        ray.shift.reset();
        ray.line.reset();
    }
}

SampledGains::SampledGains(int rx, int tx, int paths, Feed<cfloat> rows, double rows_per_sample,
                           double start, std::vector<float> interpolator)
    : GainSource(rx, tx, paths), feed_(std::move(rows)), start_(start),
      interpolator_(std::move(interpolator))
{
    require(rx > 0 && tx > 0 && paths > 0, "gains need antennas and paths");
    require(rows_per_sample >= 0 && rows_per_sample <= 4, "rows_per_sample must be from 0 to 4");
    require(start >= 0 && start < 1024, "start must be from 0 to below 1024");
    rays_.reserve(rays());
    for (size_t index = 0; index < rays(); ++index)
        rays_.emplace_back(*this, index).set_speed(rows_per_sample);
}

void SampledGains::reset()
{
    rows_.clear();
    first_row_ = end_row_ = 0;
    has_begun_ = has_ended_ = false;
}

void SampledGains::begin_span()
{
    if (!has_begun_) {
        feed_.rewind();
        for (Ray& ray : rays_) {
            ray.next_row = 1 - Curve::reach / 2;
            ray.start_at(start_);
        }
        has_begun_ = true;
    }
    const int64_t used = std::min(rays_[0].next_row, end_row_ - 1) - first_row_;
    if (2 * used > end_row_ - first_row_) {
        rows_.erase(rows_.begin(), rows_.begin() + used * rays());
        first_row_ += used;
    }
}

void SampledGains::render(size_t ray, ChunkPart span, Planes& gains)
{
    rays_[ray].render(span, gains);
}

const cfloat* SampledGains::row(int64_t index)
{
    index = std::max<int64_t>(index, 0);
    while (index >= end_row_ && !has_ended_) {
        has_ended_ = !feed_.next(rows_);
        end_row_ = first_row_ + int64_t(rows_.size() / rays());
    }
    require(end_row_ > 0, "the source of taps gave no gains");
    return &rows_[(std::min(index, end_row_ - 1) - first_row_) * rays()];
}

const cfloat* SampledGains::Ray::next_knots()
{
    for (int k = 0; k < batch + reach - 1; ++k)
        all.knots_[k] = all.row(next_row + k)[index];
    next_row += batch;
    return all.knots_;
}

} // namespace gr::dispersive
