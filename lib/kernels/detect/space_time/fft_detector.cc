#include "kernels/detect/space_time/fft_detector.h"

#include "kernels/core/targets.h"
#include "kernels/modem/pulse.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/space_time/fft_detector.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/lane_fft-inl.h"
#include "kernels/modem/space_time/batch-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// A plane is (P', K'): Doppler bins and samples, or after the transform instants and frequencies.
class BlockFadingDecoder
{
public:
    BlockFadingDecoder(SpaceTimeFft::State& state, const CodewordBatch& batch)
        : state_(state), code_(state.code), batch_(batch), rows_(code_.slot_bins),
          span_(code_.subblock_samples()), bins_(size_t(rows_) * span_)
    {
        state.planes.carve([&](Carver& take) {
            take(responses_, code_.tx_antennas * bins_);
            take(matched_, code_.streams * bins_);
            take(plane_, bins_);
            take(power_, bins_);
            take(track_, code_.subblocks);
        });
        std::fill_n(matched_, code_.streams * bins_, complex_zero());
        std::fill_n(power_, bins_, zero());

        Real missed = zero();
        for (int rx = 0; rx < code_.rx_antennas; ++rx) {
            for (int tx = 0; tx < code_.tx_antennas; ++tx)
                missed += fit(rx, tx);
            combine(batch.observations + rx * code_.samples());
        }
        noise_ = batch.noise + missed * splat(1.0f / code_.observation_size());
    }

    // The filter of a bin is w = 1 / (power + load).
    void equalise(int stream)
    {
        const size_t cells = size_t(code_.bins) * code_.length, first = stream * cells;
        const Real variance = hn::Max(batch_.mean_variance(first, cells, 1), splat(least_variance));
        const Real load = state_.zero_forcing ? noise_ * splat(1e-6f) : noise_ / variance;
        std::fill_n(plane_, bins_, complex_zero());
        for (int p = 0; p < code_.bins; ++p)
            std::copy_n(batch_.mean + first + p * code_.length, code_.length, data_row(p));
        transform(plane_, code_.length);

        const Real per_bin = splat(1.0f / bins_);
        Real gain = zero(), noise_gain = zero(), squares = zero();
        for (size_t i = 0; i < bins_; ++i) {
            const Real w = splat(1.0f) / (power_[i] + load);
            plane_[i] = (matched_[stream * bins_ + i] - plane_[i] * power_[i]) * (w * per_bin);
            gain = hn::MulAdd(power_[i], w, gain);
            noise_gain = hn::MulAdd(power_[i] * w, w, noise_gain);
        }
        gain *= per_bin;
        for (size_t i = 0; i < bins_; ++i) {
            const Real ripple = power_[i] / (power_[i] + load) - gain;
            squares = hn::MulAdd(ripple, ripple, squares);
        }
        transform_back(plane_);

        const Real error = hn::MulAdd(variance, squares, noise_ * noise_gain) * per_bin;
        const Real scale = gain / hn::Max(error, splat(1e-30f)), inverse = reciprocal_gain(gain);
        for (int p = 0; p < code_.bins; ++p)
            for (int k = 0; k < code_.length; ++k)
                batch_.conclude(first + p * code_.length + k, data_row(p)[k], gain, inverse, scale);
    }

private:
    Complex* data_row(int p) const { return plane_ + size_t(p + code_.doppler_guard) * span_; }

    // Columns past `used` must be zero.
    void transform(Complex* plane, int used)
    {
        for (int k = 0; k < used; ++k)
            backward_fft(state_.slot_fft, plane + k, span_, plane + k, span_);
        for (Complex* row = plane; row < plane + bins_; row += span_)
            forward_fft(state_.sample_fft, row, 1, row, 1);
    }

    void transform_back(Complex* plane)
    {
        for (Complex* row = plane; row < plane + bins_; row += span_)
            backward_fft(state_.sample_fft, row, 1, row, 1);
        for (int k = 0; k < code_.length; ++k)
            forward_fft(state_.slot_fft, plane + k, span_, plane + k, span_);
    }

    // Least squares for (5.5), then the response (5.21). Returns the energy that the fit misses.
    Real fit(int rx, int tx)
    {
        const int subblocks = code_.subblocks, guard = code_.doppler_guard;
        const size_t gains = code_.gains();
        Complex* response = responses_ + tx * bins_;
        std::fill_n(response, bins_, complex_zero());
        Real missed = zero();
        for (int l = 0; l < code_.taps(); ++l) {
            const Complex* h = batch_.channel + (rx * code_.tx_antennas + tx) * code_.taps() + l;
            for (int m = 0; m < subblocks; ++m, h += span_ * gains) {
                Complex sum = complex_zero();
                for (int n = 0; n < span_; ++n)
                    sum = sum + h[n * gains];
                const Complex mean = sum * splat(1.0f / span_);
                for (int n = 0; n < span_; ++n)
                    missed += norm(h[n * gains] - mean);
                track_[m] = mean * splat(1.0f / subblocks);
            }
            forward_fft(state_.subblock_fft, track_, 1, track_, 1);
            for (int q = -guard; q <= guard; ++q)
                response[wrap(q, rows_) * span_ + l] = track_[wrap(q, subblocks)];
            for (int q = guard + 1; q < subblocks - guard; ++q)
                missed = hn::MulAdd(norm(track_[q]), splat(float(code_.samples())), missed);
        }
        transform(response, code_.taps());
        const Real copies = splat(float(code_.slots) / code_.streams);
        for (size_t i = 0; i < bins_; ++i)
            power_[i] = hn::MulAdd(norm(response[i]), copies, power_[i]);
        return missed;
    }

    // Despreads each slot (5.14), and adds its matched filter to its streams. Overwrites y.
    void combine(Complex* y)
    {
        const int slots = code_.slots;
        for (int k = 0; k < span_; ++k)
            forward_fft(state_.subblock_fft, y + k, span_, y + k, span_);
        for (int slot = 0; slot < slots; ++slot) {
            std::fill_n(plane_, bins_, complex_zero());
            for (int part = 0; part < slots; ++part) {
                const Complex weight =
                    splat(code_.vectors[slot * slots + part] / std::sqrt(float(code_.subblocks)));
                for (size_t i = 0; i < bins_; ++i)
                    plane_[i] = add_conj_product(plane_[i], weight, y[part * bins_ + i]);
            }
            transform(plane_, span_);
            for (int tx = 0; tx < code_.tx_antennas; ++tx) {
                const int entry = code_.design[slot * code_.tx_antennas + tx];
                const Real sign = splat(entry < 0 ? -1.0f : 1.0f);
                const Complex* response = responses_ + tx * bins_;
                Complex* to = matched_ + (std::abs(entry) - 1) * bins_;
                for (size_t i = 0; i < bins_; ++i) {
                    const Complex part = conj(response[i]) * plane_[i];
                    to[i] = add_product(
                        to[i],
                        code_.is_mirrored(slot) ? conj(part) * splat(state_.mirror[i]) : part,
                        sign);
                }
            }
        }
    }

    SpaceTimeFft::State& state_;
    const SpaceTimeCode& code_;
    const CodewordBatch& batch_;
    const int rows_, span_;
    const size_t bins_;
    Complex *responses_, *matched_, *plane_, *track_;
    Real* power_; // the diagonal of G_12^2
    Real noise_;
};

} // namespace

void detect_block_fading(SpaceTimeFft::State& state, const Grid& grid, const Detection& job)
{
    for (size_t first = 0; first < job.count; first += lanes) {
        const CodewordBatch batch(grid, state.code, state.leakage, job, first, state.batch);
        BlockFadingDecoder decoder(state, batch);
        for (int stream = 0; stream < state.code.streams; ++stream)
            decoder.equalise(stream);
        batch.store_results();
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(detect_block_fading);

SpaceTimeFft::SpaceTimeFft(const Grid& grid, const SpaceTimeCode& code, float leakage,
                           bool zero_forcing)
    : Detector(grid, code.observation_size(), code.channel_shape()),
      state_{code,
             leakage,
             zero_forcing,
             LaneFft(code.subblocks),
             LaneFft(code.slot_bins),
             LaneFft(code.subblock_samples()),
             {}}
{
    check(grid, code, leakage);
    require(code.sweep.empty(), "the FFT decoder needs an orthogonal design, not phase sweeping");
    for (long i = 0; i < code.slot_bins; ++i)
        for (long f = 0; f < code.subblock_samples(); ++f)
            state_.mirror.push_back(unit_root(-i, code.slot_bins) *
                                    unit_root(-f * (code.length - 1), code.subblock_samples()));
}

void SpaceTimeFft::detect(const Detection& job)
{
    HWY_DYNAMIC_DISPATCH(detect_block_fading)(state_, grid, job);
}

} // namespace gr::dispersive
#endif
