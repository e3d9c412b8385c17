#include "kernels/channel/emulator.h"

#include "kernels/channel/gaussian.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/emulator.cc"
#include <hwy/foreach_target.h>

#include "kernels/channel/chunk-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void write_samples(const Planes& sum, const Planes* rotation, const cfloat* noise, int count,
                   cfloat* out)
{
    for (int n = 0; n < count; n += lanes) {
        const Complex value = rotation ? load(sum, n) * load(*rotation, n) : load(sum, n);
        store(noise ? value + load(noise + n) : value, out + n, count - n);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(write_samples);

Emulator::Emulator(EmulatorPlan plan)
    : plan_(std::move(plan)), filter_(*plan_.gains, plan_.filters, plan_.paths.get(), plan_.sincs),
      noise_values_(chunk_samples)
{
    const size_t tx = plan_.gains->tx, rx = plan_.gains->rx, taps = filter_.taps();
    require(plan_.noise_keys.size() == rx, "noise_keys must be (rx)");
    for (const TapCourse* course : {plan_.paths.get(), plan_.antennas.get()})
        require(!course || !course->reach ||
                    plan_.sincs.rows.size() == (Sincs::phases + 1) * Sincs::length,
                "sincs must be 257 by 32");
    if (plan_.paths && plan_.paths->runs_away)
        clock_ = plan_.paths.get();
    if (TapCourse* antennas = plan_.antennas.get()) {
        require(size_t(antennas->tracks) == rx, "the course must have a track for each antenna");
        require(!clock_, "paths whose delays run away allow no course of the antennas");
        if (antennas->reach) {
            require(antennas->runs_away, "delays of the antennas need a rate that may change");
            clock_ = antennas;
            filtered_ = std::vector(rx, DelayLine(0));
        }
    }
    require(!clock_ || !plan_.taps_output,
            "taps_output needs a channel that gives as many samples as it takes");
    lines_ = std::vector(tx, DelayLine(filter_.past()));

    inputs.assign(tx, {"samples", Scalar::complex, {}, 1});
    outputs.assign(rx, {"samples", Scalar::complex, {}, 1});
    batch_frames = 16384;
    tag_delay = plan_.latency;
    is_paced = clock_ || plan_.length != UINT64_MAX;
    if (plan_.taps_output) {
        outputs.push_back({"taps", Scalar::complex, {rx, tx, taps}, 1, true});
        batch_frames = 1 + batch_frames / (rx * tx * taps);
    }
}

void Emulator::set_motion(std::vector<double> motion)
{
    auto* fading = dynamic_cast<FadingGains*>(plan_.gains.get());
    require(fading, "only fading has a Doppler to set");
    fading->set_motion(std::move(motion));
}

void Emulator::set_carrier_offset(double cycles_per_sample)
{
    require(std::abs(cycles_per_sample) <= 0.5,
            "carrier_offset must be from -0.5 to 0.5 cycles per sample");
    carrier_offset_ = cycles_per_sample;
}

void Emulator::set_noise(float variance) { noise_ = checked_noise(variance); }

void Emulator::reset()
{
    sample_ = pushed_ = 0;
    has_ended_ = false;
    meter_ = {};
    carrier_.reset();
    plan_.gains->reset();
    filter_.reset();
    for (TapCourse* course : {plan_.paths.get(), plan_.antennas.get()})
        if (course)
            course->reset();
    for (auto* lines : {&lines_, &filtered_})
        for (DelayLine& line : *lines)
            line.reset();
}

void Emulator::take(const void* const* in, size_t first, size_t count)
{
    require(!has_ended_, "the stream has ended; reset the emulator first");
    for (size_t tx = 0; tx < lines_.size(); ++tx)
        lines_[tx].append(input<cfloat>(in, tx) + first, count);
    pushed_ += count;
}

void Emulator::begin_filtering(uint64_t sample, int count)
{
    plan_.gains->begin_span();
    if (plan_.paths && plan_.paths.get() != clock_)
        plan_.paths->seek(sample, count);
}

// Runs the filter, on the input's clock, for the antennas' course to read from.
void Emulator::filter_until(int64_t end)
{
    for (int64_t sample; (sample = filtered_[0].end()) < end;) {
        const ChunkPart span = part_at(sample, end - sample);
        begin_filtering(sample, span.count);
        for (size_t rx = 0; rx < filtered_.size(); ++rx) {
            filter_.apply(lines_, sample, span, int(rx), sum_, nullptr, nullptr);
            filtered_[rx].append(sum_, span.count);
        }
    }
}

// How many of the next samples the input suffices for, when a course sets the pace.
int Emulator::prepare_paced(int most)
{
    clock_->seek(sample_, most);
    const double* lead = clock_->lead();
    if (sample_ == 0)
        origin_shift_ = -lead[0] - double(plan_.latency);
    require(std::abs(origin_shift_) <= 1 << 21, "the first delay is too long");
    const int count =
        int(std::partition_point(lead, lead + most,
                                 [&](double place) {
                                     return place + origin_shift_ < double(pushed_) - 0.5 &&
                                            (has_ended_ || place < double(pushed_) - Sincs::after);
                                 }) -
            lead);
    if (count == 0)
        return 0;

    const int64_t now = int64_t(std::floor(lead[0])), past = clock_->reach + Sincs::length;
    const int64_t needed = int64_t(std::floor(lead[count - 1])) + Sincs::after + 1;
    for (DelayLine& line : lines_)
        line.append_zeros(std::max<int64_t>(0, needed - line.end()));
    if (!filtered_.empty())
        filter_until(needed);
    for (DelayLine& line : filtered_)
        line.forget_before(now - past);
    for (DelayLine& line : lines_)
        line.forget_before(now - (filtered_.empty() ? past : filter_.past()));
    return count;
}

int Emulator::prepare(int most)
{
    if (clock_)
        return prepare_paced(most);
    for (DelayLine& line : lines_)
        line.forget_before(int64_t(sample_) - filter_.past());
    return int(std::min<uint64_t>(most, pushed_ - sample_));
}

void Emulator::measure_input(int count)
{
    const double share = 1.0 / double(lines_.size());
    for (int n = 0; n < count; ++n) {
        const int64_t at = clock_ ? int64_t(std::floor(clock_->lead()[n])) : sample_ + n;
        double power = 0;
        for (size_t tx = 0; tx < lines_.size() && lines_[tx].holds(at); ++tx) {
            const double re = *lines_[tx].re(at), im = *lines_[tx].im(at);
            power += re * re + im * im;
        }
        input_rms_[n] = float(std::sqrt(meter_(share * power)));
    }
}

void Emulator::emit(ChunkPart span, void* const* out, size_t first)
{
    const auto finish = HWY_DYNAMIC_DISPATCH(write_samples);
    const float noise = noise_;
    const bool measures = noise_is_relative_;
    if (measures)
        measure_input(span.count);
    carrier_.set_frequency(carrier_offset_);
    const Planes* rotation = carrier_.is_one() ? nullptr : &offset_;
    if (rotation || plan_.antennas) {
        offset_.fill(1);
        carrier_.multiply(span, offset_);
    }
    if (filtered_.empty())
        begin_filtering(sample_, span.count);
    if (plan_.antennas && !clock_)
        plan_.antennas->seek(sample_, span.count);

    const int antennas = plan_.gains->rx;
    cfloat* taps = plan_.taps_output ? output<cfloat>(out, antennas, first) : nullptr;
    for (int rx = 0; rx < antennas; ++rx) {
        if (plan_.antennas) {
            rotation = &(turned_ = offset_);
            plan_.antennas->turn(rx, turned_);
        }
        if (filtered_.empty())
            filter_.apply(lines_, sample_, span, rx, sum_, rotation, taps);
        else
            filtered_[rx].read(plan_.sincs, clock_->places(rx), span.count, sum_);
        if (noise > 0)
            draw_gaussian(plan_.noise_keys[rx], sample_, span.count, std::sqrt(noise),
                          noise_values_.data());
        for (int n = 0; noise > 0 && measures && n < span.count; ++n)
            noise_values_[n] *= input_rms_[n];
        finish(sum_, rotation, noise > 0 ? noise_values_.data() : nullptr, span.count,
               output<cfloat>(out, rx) + first);
    }
}

// Writes the output from `first` up to `end` at most, and returns where it stopped.
size_t Emulator::give(void* const* out, size_t first, size_t end, double* origins)
{
    size_t done = first;
    while (done < end) {
        ChunkPart span = part_at(sample_, end - done);
        span.count = prepare(span.count);
        // What came before the end is handed over first.
        if (span.count && sample_ == plan_.length && done == first)
            throw std::invalid_argument("the channel ends after " + std::to_string(sample_) +
                                        " samples, but the signal goes on");
        span.count = int(std::min<uint64_t>(span.count, plan_.length - sample_));
        if (span.count == 0)
            break;
        emit(span, out, done);
        for (int n = 0; origins && n < span.count; ++n)
            origins[done + n] = clock_ ? clock_->lead()[n] + origin_shift_
                                       : double(sample_ + n) - double(plan_.latency);
        done += span.count;
        sample_ += span.count;
    }
    return done;
}

size_t Emulator::pull(size_t most, void* const* out, double* origins)
{
    const FlushDenormals guard;
    return give(out, 0, most, origins);
}

void Emulator::process(size_t frames, const void* const* in, void* const* out)
{
    require(!clock_ && pushed_ == sample_, "this channel changes the rate, so push and pull");
    const FlushDenormals guard;
    for (size_t done = 0; done < frames;) {
        const size_t end = done + part_at(sample_, frames - done).count;
        take(in, done, end - done);
        while (done < end)
            done = give(out, done, end, nullptr);
    }
}

} // namespace gr::dispersive
#endif
