#include "kernels/burst/formats/native/body_follower.h"

#include "kernels/burst/course/bend.h"
#include "kernels/core/integers.h"

namespace gr::dispersive
{
namespace
{

// A body that is shorter than this many heads tells less of the clock than the head does.
constexpr int heads_for_clock = 2;
constexpr int clock_growth = 4;
// A measurement of the clock is off by less than this many delay resolutions over its own length.
constexpr double clock_doubt = 1.5;
constexpr int fewest_for_drift = 3, first_for_drift = 8;
// In carrier spacings: a receiver allows for this much movement even in a still channel.
constexpr double harmless_sweep = 0.02;
// The shares of each error that go to the tracking loop's frequency and slope. It settles in about
// four pilot symbols, with little overshoot.
constexpr double frequency_gain = 0.7, slope_gain = 0.2;
// In carrier spacings. Noise alone bends the track of a readable packet less.
constexpr double least_bend = 0.1;

// The counts up to `all`, each `growth` times the last, from the first that is at least `least`.
std::vector<int> stages(int all, int growth, double least)
{
    std::vector<int> counts{all};
    while (counts.back() / growth >= least)
        counts.push_back(counts.back() / growth);
    return {counts.rbegin(), counts.rend()};
}

} // namespace

BodyFollower::BodyFollower(const BodyDesign& design, int head_samples, double max_clock)
    : design_(design), carriers_(design.carriers()), period_(design.period()),
      spacing_(design.fit.pilots.spacing), head_samples_(head_samples), max_clock_(max_clock),
      middle_(((design.first_carrier + design.last_carrier) / 2.0 - carriers_ / 2) / carriers_),
      straightener_(design.width()),
      slide_(carriers_, design.last_carrier - design.first_carrier + 1),
      inverse_(carriers_, Fft::backward)
{
}

void BodyFollower::start(const Burst& burst, const Stretch& arrived)
{
    burst_ = &burst;
    arrived_ = arrived;
    const Sounding& head = burst.sounding;
    course_ = {burst.found_at - arrived.first, middle_ + head.doppler.offset,
               head.clock.value_or(0)};
    pilot_symbols_ = design_.pilot_symbols(burst.symbols);
    const size_t certain =
        std::min(size_t(burst.symbols * period_ * (1 - max_clock_)), arrived.count);
    for (int antenna = 0; antenna < arrived.samples.antennas; ++antenna)
        dc_[antenna] = mean_of(arrived.samples[antenna], certain);
}

void BodyFollower::straighten(int antenna, int64_t skipped, size_t count, cfloat* out)
{
    straightener_(arrived_.samples[antenna], arrived_.count, dc_[antenna], course_,
                  burst_->frame_start - arrived_.first + skipped, count, out);
}

// (count, carriers) the frequency responses at the first pilots, along the course so far.
cfloat* BodyFollower::responses(int antenna, int count)
{
    const int stride = design_.pilot_stride(),
              symbols = design_.first_pilots + (count - 1) * stride + 1;
    const size_t size = size_t(symbols) * period_ + design_.demodulator->inputs[0].lookahead;
    cfloat* samples = at_least(samples_, size);
    straighten(antenna, design_.fit.reach, size, samples);
    shift_down(samples, size, dc_[antenna], course_.frequency - middle_, 1, samples);
    cfloat* plain = at_least(plain_, size_t(symbols) * carriers_);
    run(*design_.demodulator, symbols, samples, plain);
    for (size_t j = 0; j < size_t(count); ++j)
        multiply(plain + (design_.first_pilots + j * stride) * carriers_,
                 &design_.pilot_filter[j * carriers_ % design_.pilot_filter.size()], carriers_,
                 plain + j * carriers_);
    return plain;
}

void BodyFollower::measure_clock()
{
    const double least = std::max(double(heads_for_clock) * head_samples_ / spacing_, 4.0);
    if (max_clock_ == 0 || pilot_symbols_ < least)
        return;
    double measured = double(head_samples_) / spacing_;
    for (const int count : stages(pilot_symbols_, clock_growth, least)) {
        slide_.reset(count);
        for (int antenna = 0; antenna < arrived_.samples.antennas; ++antenna)
            if (burst_->sounding.levels[antenna].gain > 0)
                slide_.add_antenna(responses(antenna, count) + design_.first_carrier);
        const double range = clock_doubt / design_.width() / measured;
        const double slide = slide_.slide(std::min(range, 2 * max_clock_ * spacing_));
        course_.clock =
            std::clamp((1 + course_.clock) / (1 + slide / spacing_) - 1, -max_clock_, max_clock_);
        measured = count;
    }
}

void BodyFollower::measure_drift(int count)
{
    const int reach = std::min(design_.fit.reach, (carriers_ - 1) / 2), taps = 2 * reach + 1;
    drift_.reset(count);
    for (int antenna = 0; antenna < arrived_.samples.antennas; ++antenna) {
        if (burst_->sounding.levels[antenna].gain == 0)
            continue;
        cfloat* rows = responses(antenna, count);
        inverse_(rows, rows, count);
        cfloat* to = at_least(taps_, size_t(count) * taps);
        for (size_t j = 0; j < size_t(count); ++j)
            for (int delay = -reach; delay <= reach; ++delay)
                *to++ = rows[j * carriers_ + wrap(delay, carriers_)];
        drift_.add_antenna(taps_.data(), taps);
    }
    const double lead = head_samples_ / 2.0 + (design_.first_pilots + 0.5) * period_;
    const double at_head = middle_ + burst_->sounding.doppler.offset - course_.frequency;
    const Ramp ramp = drift_.ramp(lead / spacing_, at_head * spacing_);
    course_.frequency += ramp.offset / spacing_;
    course_.drift += ramp.slope / spacing_ / spacing_;
}

// How the channel turns from that pilot symbol to the next, beyond `offset`. Its magnitude is their
// coherence, in the mean over the antennas.
cfloat BodyFollower::turn(const Streams& frame, int index, double offset)
{
    const int reach = std::min(design_.fit.reach, (carriers_ - 1) / 2);
    const size_t size = period_ + design_.demodulator->inputs[0].lookahead;
    cfloat *samples = at_least(samples_, size), *rows = at_least(plain_, 2 * carriers_);
    cfloat sum = 0;
    float heard = 1e-9f;
    for (int antenna = 0; antenna < frame.antennas; ++antenna) {
        if (burst_->sounding.levels[antenna].gain == 0)
            continue;
        for (size_t j = index; j < size_t(index) + 2; ++j) {
            cfloat* row = rows + (j - index) * carriers_;
            const size_t at = design_.fit.reach + design_.first_pilots * period_ + j * spacing_;
            shift_down(frame[antenna] + at, size, dc_[antenna], offset, 1, samples);
            run(*design_.demodulator, 1, samples, row);
            multiply(row, &design_.pilot_filter[j * carriers_ % design_.pilot_filter.size()],
                     carriers_, row);
            inverse_(row, row);
        }
        cfloat product = 0;
        float power = 1e-37f;
        for (int delay = -reach; delay <= reach; ++delay) {
            const cfloat* tap = rows + wrap(delay, carriers_);
            product += tap[carriers_] * std::conj(*tap);
            power += (std::norm(tap[carriers_]) + std::norm(*tap)) / 2;
        }
        sum += product / power;
        ++heard;
    }
    return sum / heard * cfloat(std::polar(1.0, -2 * M_PI * offset * spacing_));
}

// The carrier's distance from the head's, between each pilot symbol and the next. The loop only
// keeps the pilots legible, so its lag does not enter the result.
std::vector<double> BodyFollower::track(const Streams& frame)
{
    std::vector<double> measured, trust;
    double frequency = 0, slope = 0;
    for (int index = 0; index + 1 < pilot_symbols_; ++index) {
        const cfloat turned = turn(frame, index, burst_->sounding.doppler.offset + frequency);
        const double error = std::arg(turned) / (2 * M_PI * spacing_);
        measured.push_back(frequency + error);
        trust.push_back(std::norm(turned));
        slope += slope_gain * std::abs(turned) * error;
        frequency += frequency_gain * std::abs(turned) * error + slope;
    }
    return smoothed(measured, trust);
}

void BodyFollower::finish(Burst& burst, size_t count, cfloat* out)
{
    for (int antenna = 0; antenna < arrived_.samples.antennas; ++antenna)
        straighten(antenna, 0, count, out + antenna * count);
    if (burst.sounding.clock)
        burst.sounding.clock = course_.clock;
}

void BodyFollower::follow_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out)
{
    start(burst, arrived);
    measure_clock();
    finish(burst, count, out);
}

bool BodyFollower::follow_ramp(Burst& burst, const Stretch& arrived, size_t count, cfloat* out)
{
    start(burst, arrived);
    if (pilot_symbols_ < fewest_for_drift)
        return false;
    for (const int pilots : stages(pilot_symbols_, 2, first_for_drift))
        measure_drift(pilots);
    const double sweep = std::abs(course_.drift) * (head_samples_ / 2 + count);
    if (!(sweep > std::max(burst.sounding.doppler.spread, harmless_sweep / carriers_)))
        return false;
    measure_clock();
    burst.sounding.doppler.offset = course_.frequency - middle_;
    finish(burst, count, out);
    return true;
}

bool BodyFollower::follow_bends(Burst& burst, const Stretch& arrived, size_t count, cfloat* out)
{
    start(burst, arrived);
    if (pilot_symbols_ < fewest_for_drift)
        return false;
    finish(burst, count, out);
    const std::vector<double> curve = track({out, count, arrived.samples.antennas});
    const double least = std::max(2 * burst.sounding.doppler.spread, least_bend / carriers_);
    if (std::none_of(curve.begin(), curve.end(), [&](double f) { return std::abs(f) > least; }))
        return false;
    const int first = design_.fit.reach + design_.centre + design_.first_pilots * period_ +
                      (period_ + spacing_) / 2;
    for (int antenna = 0; antenna < arrived.samples.antennas; ++antenna)
        unbend(curve, first, spacing_, dc_[antenna], out + antenna * count, count);
    return true;
}

} // namespace gr::dispersive
