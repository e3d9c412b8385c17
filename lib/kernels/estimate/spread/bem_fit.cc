#include "kernels/estimate/spread/bem_fit.h"

#include "kernels/core/targets.h"

#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/estimate/spread/bem_fit.cc"
#include <hwy/foreach_target.h>

#include "kernels/linalg/ldl-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

// Samples whose regressors stay in the first-level cache.
constexpr int chunk = 24;

// The normal equations. With z_p the sent samples behind delay function p, the Gram matrix is
//   G[(p, q), (p', q')] = sum_n weight conj(z_p) z_p' conj(basis_q) basis_q',
// and the products of the basis functions span few sequences, so only those are summed.
class Fit
{
public:
    explicit Fit(BemFit& fit)
        : fit_(fit), model_(fit.model), carriers_(fit.carriers), delays_(model_.delay_functions),
          functions_(model_.time_functions), unknowns_(fit.unknowns)
    {
        const size_t sums = LowerPacked::index(delays_, 0) * fit.products;
        fit.workspace.carve([&](Carver& take) {
            take(received_, carriers_);
            take(sent_, carriers_);
            take(variance_, carriers_);
            take(regressors_, chunk * delays_);
            take(gram_, LowerPacked::index(unknowns_, 0));
            take(column_, unknowns_);
            take(sums_, sums);
            take(right_, unknowns_);
        });
        std::fill_n(sums_, sums, complex_zero());
        std::fill_n(right_, unknowns_, complex_zero());
    }

    void correlate(int first, int count)
    {
        const size_t at = size_t(first) * carriers_;
        to_lanes(&fit_.received[at], carriers_, count, carriers_, received_);
        to_lanes(&fit_.sent[at], carriers_, count, carriers_, sent_);
        to_lanes(&fit_.variance[at], carriers_, count, carriers_, variance_);
        int samples[chunk], held = 0;
        for (int n = 0; n < carriers_; ++n) {
            if (take_sample(n, regressors_ + held))
                samples[held++] = n;
            if (held == chunk || n + 1 == carriers_)
                add_products(samples, std::exchange(held, 0));
        }
    }

    // (G + precision) coefficients = right
    void write_solution(int first, int count)
    {
        const LowerPacked normal{{}, gram_, unknowns_};
        for (int i = 0; i < unknowns_; ++i)
            for (int j = 0; j <= i; ++j)
                normal(i, j) = normal_entry(i, j);
        factorise(normal, [&](int i) DISPERSIVE_BODY { return relative_load(normal(i, i).re); });
        solve(normal, right_);
        for (int i = 0; i < unknowns_; ++i)
            right_[i] = finite_or_zero(right_[i]);
        from_lanes(right_, unknowns_, &fit_.coefficients[first * unknowns_], unknowns_, count);

        const Real trace = inverse_trace(normal, column_);
        store(hn::IfThenElse(hn::IsFinite(trace), trace, splat(1.0f)), &fit_.error[first], count);
    }

private:
    // Writes the regressors, whitened, and adds to the right-hand side. False for a sample that
    // tells nothing in any lane, as most do while only the pilots are known.
    HWY_INLINE bool take_sample(int n, Complex* regressors)
    {
        const auto used = variance_[n] > zero();
        if (hn::AllFalse(floats, used))
            return false;
        const Real root = hn::IfThenElseZero(used, splat(1.0f) / hn::Sqrt(variance_[n]));
        auto is_live = hn::FirstN(floats, 0);
        for (int p = 0; p < delays_; ++p) {
            Complex sum = complex_zero();
            for (const BemFit::Tap& tap : fit_.taps[p]) {
                const int from = n - tap.delay + (n < tap.delay ? carriers_ : 0);
                sum = add_product(sum, sent_[from], splat(tap.gain));
            }
            is_live = hn::Or(is_live, hn::Or(sum.re != zero(), sum.im != zero()));
            regressors[p * chunk] = sum * root;
        }
        if (hn::AllFalse(floats, is_live))
            return false;
        for (int q = 0; q < functions_; ++q) {
            const Complex modulated =
                conj(splat(model_.basis[n * functions_ + q])) * (received_[n] * root);
            for (int p = 0, i = q; p < delays_; ++p, i += functions_)
                right_[i] = add_conj_product(right_[i], regressors[p * chunk], modulated);
        }
        return true;
    }

    void add_products(const int* samples, int count)
    {
        const int products = fit_.products;
        for (int t = 0; t < products; t += product_group) {
            float factors[chunk][product_group];
            for (int i = 0; i < count; ++i)
                std::memcpy(factors[i], &model_.products[samples[i] * products + t],
                            sizeof factors[i]);
            Complex* to = sums_ + t;
            for (int p = 0; p < delays_; ++p)
                for (int other = 0; other <= p; ++other, to += products)
                    add_pair(regressors_ + p * chunk, regressors_ + other * chunk, factors, count,
                             to);
        }
    }

    HWY_INLINE static void add_pair(const Complex* left, const Complex* right,
                                    const float (*factors)[product_group], int count, Complex* to)
    {
        Complex sums[product_group];
        DISPERSIVE_UNROLL
        for (int t = 0; t < product_group; ++t)
            sums[t] = to[t];
        for (int i = 0; i < count; ++i) {
            const Complex product = conj(left[i]) * right[i];
            DISPERSIVE_UNROLL
            for (int t = 0; t < product_group; ++t)
                sums[t] = add_product(sums[t], product, splat(factors[i][t]));
        }
        DISPERSIVE_UNROLL
        for (int t = 0; t < product_group; ++t)
            to[t] = sums[t];
    }

    HWY_INLINE Complex normal_entry(int i, int j) const
    {
        const int products = fit_.products;
        const Complex* sums = sums_ + LowerPacked::index(i / functions_, j / functions_) * products;
        const cfloat* mixing =
            &model_.mixing[(i % functions_ * functions_ + j % functions_) * products];
        Complex sum = splat(model_.precision[size_t(i) * unknowns_ + j]);
        for (int t = 0; t < products; ++t)
            sum = add_product(sum, sums[t], splat(mixing[t]));
        return sum;
    }

    BemFit& fit_;
    const TimeBem& model_;
    const int carriers_, delays_, functions_, unknowns_;
    Complex *received_, *sent_, *regressors_, *gram_, *column_, *sums_, *right_;
    Real* variance_;
};

} // namespace

void fit_symbols(BemFit& problem, int count)
{
    for (int first = 0; first < count; first += lanes) {
        Fit fit(problem);
        fit.correlate(first, std::min(lanes, count - first));
        fit.write_solution(first, std::min(lanes, count - first));
    }
}

// diagonal[k] = sum_p gains[p] responses[p, k], with the lanes along the carriers.
void sum_responses(const BemFit& fit, const cfloat* gains, cfloat* diagonal)
{
    const int delays = fit.model.delay_functions;
    for (int k = 0; k < fit.carriers; k += lanes) {
        const float* response =
            &fit.split_responses[size_t(k / max_lanes) * delays * 2 * max_lanes + k % max_lanes];
        Complex of_real = complex_zero(), of_imaginary = complex_zero();
        for (int p = 0; p < delays; ++p, response += 2 * max_lanes) {
            const Complex value{load(response), load(response + max_lanes)};
            of_real = add_product(of_real, value, splat(gains[p].real()));
            of_imaginary = add_product(of_imaginary, value, splat(gains[p].imag()));
        }
        store(Complex{of_real.re - of_imaginary.im, of_real.im + of_imaginary.re}, diagonal + k,
              fit.carriers - k);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(fit_symbols);
HWY_EXPORT(sum_responses);

BemFit::BemFit(const TimeBem& model, int carriers)
    : model(model), carriers(carriers), unknowns(model.delay_functions * model.time_functions),
      products(int(model.products.size() / carriers)), taps(model.delay_functions),
      received(max_lanes * carriers), sent(received.size()), variance(received.size()),
      coefficients(max_lanes * unknowns), error(max_lanes),
      split_responses(2 * taps.size() * round_up(carriers, max_lanes)), mixed(taps.size())
{
    const size_t length = model.delays.size() / taps.size();
    for (size_t p = 0; p < taps.size(); ++p) {
        for (size_t l = 0; l < length; ++l)
            if (const float gain = model.delays[p * length + l]; gain != 0)
                taps[p].push_back({int(l % carriers), gain});
        for (int k = 0; k < carriers; ++k) {
            const size_t at = (k / max_lanes * taps.size() + p) * 2 * max_lanes + k % max_lanes;
            split_responses[at] = model.responses[p * carriers + k].real();
            split_responses[at + max_lanes] = model.responses[p * carriers + k].imag();
        }
    }
}

void BemFit::run(int count) { HWY_DYNAMIC_DISPATCH(fit_symbols)(*this, count); }

void BemFit::write_band(int row, cfloat* band)
{
    const size_t functions = model.time_functions;
    for (size_t at = 0; at < model.diagonals.size(); at += functions, band += carriers) {
        const cfloat* own = &coefficients[row * unknowns];
        for (cfloat& gain : mixed) {
            gain = std::inner_product(own, own + functions, &model.diagonals[at], cfloat());
            own += functions;
        }
        HWY_DYNAMIC_DISPATCH(sum_responses)(*this, mixed.data(), band);
    }
}

} // namespace gr::dispersive
#endif
