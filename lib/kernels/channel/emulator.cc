#include "kernels/channel/emulator.h"

#include "kernels/channel/gaussian.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/emulator.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

HWY_INLINE Complex load(const Planes& planes, int n)
{
    return {load(planes.re + n), load(planes.im + n)};
}

void split_samples(const cfloat* samples, int count, float* re, float* im)
{
    for (int n = 0; n < count; n += lanes) {
        const Complex value = load(samples + n, count - n);
        store(value.re, re + n);
        store(value.im, im + n);
    }
}

// sum[n] += sum_p gain_p[n] sum_l filter_p[l] x[n - l], on `width` vectors at once.
template <int paths, int width>
void add_paths(const Emulator::Bundle& bundle, const float* re, const float* im,
               const Planes* gains, int count, Planes& sum)
{
    for (int n = 0; n < count; n += width * lanes) {
        Complex delayed[width * paths];
        DISPERSIVE_UNROLL
        for (int i = 0; i < width * paths; ++i)
            delayed[i] = complex_zero();
        for (ptrdiff_t l = bundle.first; l < bundle.end; ++l) {
            DISPERSIVE_UNROLL
            for (int v = 0; v < width; ++v) {
                const Complex x{load(re + (n - l) + v * lanes), load(im + (n - l) + v * lanes)};
                DISPERSIVE_UNROLL
                for (int p = 0; p < paths; ++p)
                    delayed[v * paths + p] =
                        add_product(delayed[v * paths + p], x, splat(bundle.filters[p][l]));
            }
        }
        DISPERSIVE_UNROLL
        for (int v = 0; v < width; ++v) {
            const int at = n + v * lanes;
            Complex total = load(sum, at);
            DISPERSIVE_UNROLL
            for (int p = 0; p < paths; ++p)
                total = add_product(total, load(gains[p], at), delayed[v * paths + p]);
            store(total.re, sum.re + at);
            store(total.im, sum.im + at);
        }
    }
}

void add_bundle(const Emulator::Bundle& bundle, const float* re, const float* im,
                const Planes* gains, int count, Planes& sum)
{
    // Enough sums to keep the adders busy, but no more than the registers hold.
    constexpr int width = HWY_TARGET == HWY_AVX2 ? 1 : 2;
    constexpr decltype(&add_bundle) by_size[Emulator::Bundle::most] = {
        add_paths<1, 4>, add_paths<2, 2>, add_paths<3, width>, add_paths<4, width>};
    by_size[bundle.size - 1](bundle, re, im, gains, count, sum);
}

// sums holds, for each vector of samples, a vector for each tap.
void add_taps(const Emulator::Bundle& bundle, const Planes* gains, int count, int taps, float* sums)
{
    const int first = bundle.first, end = bundle.end;
    Complex* row = reinterpret_cast<Complex*>(sums);
    for (int n = 0; n < count; n += lanes, row += taps)
        for (int p = 0; p < bundle.size; ++p) {
            const Complex gain = load(gains[p], n);
            const float* filter = bundle.filters[p];
            for (int l = first; l < end; ++l)
                row[l] = add_product(row[l], gain, splat(filter[l]));
        }
}

// Leaves the sums at zero.
void write_taps(float* sums, const Planes* rotation, int count, int taps, size_t stride,
                cfloat* out)
{
    Complex* row = reinterpret_cast<Complex*>(sums);
    for (int n = 0; n < count; n += lanes, row += taps) {
        for (int l = 0; rotation && l < taps; ++l)
            row[l] = row[l] * load(*rotation, n);
        from_lanes(row, taps, out + n * stride, stride, std::min(lanes, count - n));
        for (int l = 0; l < taps; ++l)
            row[l] = complex_zero();
    }
}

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

HWY_EXPORT(split_samples);
HWY_EXPORT(add_bundle);
HWY_EXPORT(add_taps);
HWY_EXPORT(write_taps);
HWY_EXPORT(write_samples);

namespace
{

void fill(Planes& planes, float value)
{
    std::fill_n(planes.re, chunk_samples, value);
    std::fill_n(planes.im, chunk_samples, 0.0f);
}

std::vector<Emulator::Bundle> bundled(const std::vector<float>& filters, int taps)
{
    std::vector<Emulator::Bundle> singles, bundles;
    for (size_t path = 0; path < filters.size() / taps; ++path) {
        const float* filter = &filters[path * taps];
        int first = 0, end = taps;
        while (end > 0 && filter[end - 1] == 0)
            --end;
        while (first < end && filter[first] == 0)
            ++first;
        singles.push_back({1, first, end, {int(path)}, {filter}});
    }
    std::stable_sort(singles.begin(), singles.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (const Emulator::Bundle& single : singles) {
        const auto open = std::find_if(bundles.begin(), bundles.end(), [&](const auto& bundle) {
            const int shared = std::min(bundle.end, single.end) - single.first;
            return bundle.size < bundle.most &&
                   2 * shared > std::max(bundle.end, single.end) - bundle.first;
        });
        if (open == bundles.end()) {
            bundles.push_back(single);
            continue;
        }
        open->end = std::max(open->end, single.end);
        open->paths[open->size] = single.paths[0];
        open->filters[open->size++] = single.filters[0];
    }
    return bundles;
}

} // namespace

Emulator::Emulator(EmulatorPlan plan)
    : plan_(std::move(plan)), tables_(plan_.crossfade, plan_.interpolator),
      noise_values_(chunk_samples)
{
    require(plan_.tx_antennas > 0 && plan_.rx_antennas > 0 && plan_.taps > 0,
            "antennas and taps must be 1 or more");
    const size_t tx = plan_.tx_antennas, rx = plan_.rx_antennas, taps = plan_.taps;
    paths_ = plan_.filters.size() / taps;
    require(plan_.rays.size() == rx * tx * paths_ && plan_.noise_keys.size() == rx,
            "rays must be (rx, tx, paths), and noise_keys (rx)");

    bundles_ = bundled(plan_.filters, plan_.taps);
    gains_.reserve(plan_.rays.size());
    for (const Ray& ray : plan_.rays) {
        const bool fades = ray.spectrum >= 0;
        require(ray.spectrum < int(plan_.spectra.size() / FadingTables::bins),
                "a ray names a spectrum that is not there");
        gains_.push_back({{}, Oscillator(fades ? 1 : ray.scattered), Oscillator(ray.line)});
        if (fades)
            gains_.back().fading.emplace(tables_, &plan_.spectra[ray.spectrum * FadingTables::bins],
                                         std::abs(ray.scattered), ray.key);
    }
    motion_.resize(3 * paths_);

    // Long enough that moving the history back is rare.
    head_ = history_ = round_up(taps - 1, max_lanes);
    const Buffer<float> silence(4 * history_ + 4 * chunk_samples);
    lines_.assign(tx, {silence, silence});

    inputs.assign(tx, {"samples", Scalar::complex, {}, 1});
    outputs.assign(rx, {"samples", Scalar::complex, {}, 1});
    batch_frames = 16384;
    if (plan_.taps_output) {
        outputs.push_back({"taps", Scalar::complex, {rx, tx, taps}, 1, true});
        tap_sums_.resize(2 * chunk_samples * taps);
        batch_frames = 1 + batch_frames / (rx * tx * taps);
    }
}

void Emulator::set_motion(std::vector<double> motion)
{
    require(motion.size() == 3 * paths_, "motion must be (paths, 3)");
    for (size_t i = 0; i < motion.size(); ++i)
        require(i % 3 ? std::abs(motion[i]) <= 1 : motion[i] >= 0 && motion[i] <= 4,
                "motion must hold speeds from 0 to 4 and frequencies from -1 to 1");
    const std::lock_guard lock(settings_mutex_);
    motion_ = std::move(motion);
    settings_changed_ = true;
}

void Emulator::set_carrier_offset(double cycles_per_sample)
{
    require(std::abs(cycles_per_sample) <= 0.5,
            "carrier_offset must be from -0.5 to 0.5 cycles per sample");
    const std::lock_guard lock(settings_mutex_);
    carrier_offset_ = cycles_per_sample;
    settings_changed_ = true;
}

void Emulator::set_noise(float variance) { noise_ = checked_noise(variance); }

void Emulator::take_settings()
{
    const std::lock_guard lock(settings_mutex_);
    settings_changed_ = false;
    carrier_.set_frequency(carrier_offset_);
    for (size_t i = 0; i < gains_.size(); ++i) {
        const double* motion = &motion_[3 * (i % paths_)];
        if (gains_[i].fading)
            gains_[i].fading->set_speed(motion[0]);
        gains_[i].shift.set_frequency(motion[1]);
        gains_[i].line.set_frequency(motion[2]);
    }
}

void Emulator::reset()
{
    sample_ = 0;
    meter_ = {};
    carrier_.reset();
    for (Gain& gain : gains_) {
        if (gain.fading)
            gain.fading->reset();
        gain.shift.reset();
        gain.line.reset();
    }
    for (DelayLine& line : lines_)
        for (Buffer<float>* plane : {&line.re, &line.im})
            std::fill(plane->begin(), plane->end(), 0.0f);
}

void Emulator::Gain::render(ChunkPart span, Planes& values)
{
    if (fading)
        fading->render(span, values);
    else
        fill(values, 1);
    shift.multiply(span, values);
    line.add(span, values);
}

void Emulator::take_input(const void* const* in, size_t first, int count)
{
    if (head_ + chunk_samples > lines_[0].re.size()) {
        for (DelayLine& line : lines_)
            for (Buffer<float>* plane : {&line.re, &line.im})
                std::copy_n(plane->data() + head_ - history_, history_, plane->data());
        head_ = history_;
    }
    const auto split = HWY_DYNAMIC_DISPATCH(split_samples);
    for (size_t tx = 0; tx < lines_.size(); ++tx)
        split(input<cfloat>(in, tx) + first, count, &lines_[tx].re[head_], &lines_[tx].im[head_]);
}

void Emulator::measure_input(int count)
{
    const double share = 1.0 / double(lines_.size());
    for (int n = 0; n < count; ++n) {
        double power = 0;
        for (const DelayLine& line : lines_) {
            const double re = line.re[head_ + n], im = line.im[head_ + n];
            power += re * re + im * im;
        }
        input_rms_[n] = float(std::sqrt(meter_(share * power)));
    }
}

void Emulator::receive(int rx, ChunkPart span, const Planes* rotation, cfloat* out, cfloat* taps)
{
    const auto add = HWY_DYNAMIC_DISPATCH(add_bundle);
    const auto add_to_taps = HWY_DYNAMIC_DISPATCH(add_taps);
    const auto finish_taps = HWY_DYNAMIC_DISPATCH(write_taps);
    const auto finish = HWY_DYNAMIC_DISPATCH(write_samples);
    fill(sum_, 0);
    size_t pair = rx * lines_.size();
    for (const DelayLine& line : lines_) {
        for (const Bundle& bundle : bundles_) {
            for (int p = 0; p < bundle.size; ++p)
                gains_[pair * paths_ + bundle.paths[p]].render(span, gain_[p]);
            add(bundle, &line.re[head_], &line.im[head_], gain_, span.count, sum_);
            if (taps)
                add_to_taps(bundle, gain_, span.count, plan_.taps, tap_sums_.data());
        }
        if (taps)
            finish_taps(tap_sums_.data(), rotation, span.count, plan_.taps,
                        outputs.back().item_scalars(), taps + pair * plan_.taps);
        ++pair;
    }
    const float noise = noise_;
    if (noise > 0)
        draw_gaussian(plan_.noise_keys[rx], sample_, span.count, std::sqrt(noise),
                      noise_values_.data());
    if (noise > 0 && measures_)
        for (int n = 0; n < span.count; ++n)
            noise_values_[n] *= input_rms_[n];
    finish(sum_, rotation, noise > 0 ? noise_values_.data() : nullptr, span.count, out);
}

void Emulator::process(size_t frames, const void* const* in, void* const* out)
{
    const FlushDenormals guard;
    for (size_t done = 0; done < frames;) {
        if (settings_changed_)
            take_settings();
        const int offset = int(sample_ % chunk_samples);
        const ChunkPart span{offset, int(std::min<size_t>(chunk_samples - offset, frames - done))};
        take_input(in, done, span.count);
        measures_ = noise_is_relative_;
        if (measures_)
            measure_input(span.count);
        const bool rotates = !carrier_.is_one();
        if (rotates) {
            fill(rotation_, 1);
            carrier_.multiply(span, rotation_);
        }
        cfloat* taps = plan_.taps_output ? output<cfloat>(out, plan_.rx_antennas, done) : nullptr;
        for (int rx = 0; rx < plan_.rx_antennas; ++rx)
            receive(rx, span, rotates ? &rotation_ : nullptr, output<cfloat>(out, rx) + done, taps);
        done += span.count;
        head_ += span.count;
        sample_ += span.count;
    }
}

} // namespace gr::dispersive
#endif
