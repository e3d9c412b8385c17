#include "kernels/core/require.h"
#include "kernels/core/targets.h"
#include "kernels/core/samples.h"
#include "kernels/estimate/spread/bem_fit.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/estimate/spread/bem.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void scaled_copy(const cfloat* from, float gain, int size, cfloat* to)
{
    for (int i = 0; i < 2 * size; i += lanes)
        store(load(as_floats(from) + i, 2 * size - i) * splat(gain), as_floats(to) + i,
              2 * size - i);
}

void widen(const float* from, int size, cfloat* to)
{
    for (int k = 0; k < size; k += lanes)
        store(Complex{load(from + k, size - k), zero()}, to + k, size - k);
}

void add_noise(const cfloat* interference, float noise, const float* observed, int size, float* to)
{
    for (int n = 0; n < size; n += lanes) {
        const Real sum = hn::Max(load(interference + n, size - n).re, zero()) + splat(noise);
        store(sum * load(observed + n, size - n), to + n, size - n);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(scaled_copy);
HWY_EXPORT(widen);
HWY_EXPORT(add_noise);

// Takes each symbol back to its samples, where the cells' uncertainty is white noise of a known,
// varying power.
class BemEstimator : public Estimator
{
public:
    BemEstimator(const Grid& given, const Span& span, const TimeBem& model, float noise)
        : Estimator(given, span.carriers,
                    {model.diagonals.size() / model.time_functions, size_t(span.carriers)}, noise),
          span_(span), fit_(model, span.carriers), spreading_(span),
          sampling_({span.carriers, 0, span.carriers}), forward_(span.cells, Fft::forward),
          backward_(span.carriers, Fft::backward), cells_(span.cells), transformed_(span.cells),
          spectrum_(span.carriers), lags_(span.carriers), sent_(span.carriers),
          interference_(span.carriers), pilot_mean_(span.cells), pilot_variance_(span.cells),
          gains_(span.carriers), passed_(span.carriers)
    {
        take_carrier_noise();
    }

    void estimate(const Estimation& job) override
    {
        size_t symbol = 0;
        int held = 0;
        for (size_t frame = 0; frame < job.frames; ++frame)
            for (int j = 0; j < job.lengths[frame]; ++j) {
                take(job, symbol++, j % grid.layout.rows, job.noise[frame], held++);
                if (held == max_lanes) {
                    finish(job, symbol - held, held);
                    held = 0;
                }
            }
        finish(job, symbol - held, held);
    }

private:
    // The mean of the sent samples, and the power that the rest of them adds at the receiver.
    void predict(const cfloat* mean, const float* variance)
    {
        const int cells = span_.cells;
        if (cells == span_.carriers) {
            std::copy_n(mean, cells, sent_.data());
        } else {
            const float gain = 1 / std::sqrt(float(cells) * span_.carriers);
            HWY_DYNAMIC_DISPATCH(scaled_copy)(mean, gain, cells, cells_.data());
            spreading_.spread(cells_.data(), &spectrum_[span_.first]);
            sampling_.despread(spectrum_.data(), sent_.data());
        }
        HWY_DYNAMIC_DISPATCH(widen)(variance, cells, cells_.data());
        forward_(cells_.data(), transformed_.data());
        multiply(transformed_.data(), fit_.model.interference.data(), cells, lags_.data());
        backward_(lags_.data(), interference_.data());
    }

    // The fit needs noise that is independent from sample to sample. So what a carrier has above
    // the span's quietest is turned down, by the Wiener gain for a signal of unit power, in the
    // received and the sent samples alike. Returns the power that is left, to be counted as white.
    float choose_gains(const float* carrier_noise)
    {
        const float* first = carrier_noise + span_.first;
        const float white = *std::min_element(first, first + span_.cells);
        float left = 0;
        for (int k = 0; k < span_.carriers; ++k) {
            gains_[k] = 1 / (1 + std::max(carrier_noise[k] - white, 0.0f));
            left += 1 - gains_[k];
        }
        return white + left / span_.carriers;
    }

    const cfloat* attenuated(const cfloat* spectrum, float scale)
    {
        for (int k = 0; k < span_.carriers; ++k)
            passed_[k] = spectrum[k] * (gains_[k] * scale);
        return passed_.data();
    }

    void take(const Estimation& job, size_t symbol, int row, float noise, int slot)
    {
        if (job.mean) {
            predict(job.mean + symbol * span_.cells, job.variance + symbol * span_.cells);
            predicted_row_ = -1;
        } else if (row != predicted_row_) {
            soft_map(grid, 1, &row, nullptr, pilot_mean_.data(), pilot_variance_.data());
            predict(pilot_mean_.data(), pilot_variance_.data());
            predicted_row_ = row;
        }
        const int carriers = span_.carriers;
        const size_t at = size_t(slot) * carriers;
        const cfloat* observations = job.observations + symbol * carriers;
        std::copy(sent_.begin(), sent_.end(), &fit_.sent[at]);
        if (job.carrier_noise) {
            noise += choose_gains(job.carrier_noise + symbol * carriers);
            if (*std::min_element(gains_.begin(), gains_.end()) < 1) {
                sampling_.spread(sent_.data(), passed_.data());
                sampling_.despread(attenuated(passed_.data(), 1.0f / carriers), &fit_.sent[at]);
                observations = attenuated(observations, 1);
            }
        }
        HWY_DYNAMIC_DISPATCH(add_noise)(interference_.data(), noise + fit_.model.floor,
                                        &fit_.model.observed[size_t(row) * carriers], carriers,
                                        &fit_.variance[at]);
        cfloat* received = &fit_.received[at];
        sampling_.despread(observations, received);
        HWY_DYNAMIC_DISPATCH(scaled_copy)(received, 1 / std::sqrt(float(carriers)), carriers,
                                          received);
    }

    void finish(const Estimation& job, size_t first, int count)
    {
        fit_.run(count);
        for (int slot = 0; slot < count; ++slot) {
            fit_.write_band(slot, job.channel + (first + slot) * channel_size());
            job.error[first + slot] = fit_.error[slot] + fit_.model.unmodelled;
        }
    }

    const Span span_;
    BemFit fit_;
    Spreading spreading_, sampling_;
    Fft forward_, backward_;
    Buffer<cfloat> cells_, transformed_, spectrum_, lags_, sent_, interference_, pilot_mean_;
    Buffer<float> pilot_variance_, gains_;
    Buffer<cfloat> passed_;  // a spectrum times gains_
    int predicted_row_ = -1; // the layout row whose pilots alone gave sent_ and interference_
};

} // namespace

std::shared_ptr<Estimator> make_sc_bem(const Grid& grid, const Span& span, const TimeBem& model,
                                       float noise)
{
    require(model.delay_functions > 0 && model.time_functions > 0,
            "the model needs a delay function and a function of time");
    const size_t carriers = span.carriers, delays = model.delay_functions,
                 functions = model.time_functions, products = model.products.size() / carriers;
    require(span.cells == grid.layout.cells && model.basis.size() == carriers * functions &&
                products % product_group == 0 &&
                model.mixing.size() == functions * functions * products &&
                model.precision.size() == delays * functions * delays * functions &&
                model.observed.size() == grid.layout.rows * carriers &&
                model.interference.size() == size_t(span.cells) &&
                model.responses.size() == delays * carriers &&
                model.diagonals.size() % (2 * functions) == functions,
            "grid, span and the model's tables must be made for the same link");
    return std::make_shared<BemEstimator>(grid, span, model, noise);
}

} // namespace gr::dispersive
#endif
