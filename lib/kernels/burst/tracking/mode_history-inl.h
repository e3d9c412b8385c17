// The mode tracker's filter in time. Each SIMD lane takes one delay mode.
#if defined(DISPERSIVE_MODE_HISTORY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_MODE_HISTORY_INL_H
#undef DISPERSIVE_MODE_HISTORY_INL_H
#else
#define DISPERSIVE_MODE_HISTORY_INL_H
#endif

#include "kernels/burst/tracking/paces.h"
#include "kernels/core/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Measurements a_j of each mode's gain, with noise n_j. A mode of power p has the covariance
// C = p R + diag(n) over some symbols, where R is a pace's correlation, and its Wiener estimate is
// p r^T C^-1 a.
class ModeHistory
{
public:
    explicit ModeHistory(const std::vector<float>& powers)
        : stride(round_up(powers.size(), max_lanes)), powers_(powers.begin(), powers.end())
    {
        powers_.resize(stride);
    }

    void start(int symbols)
    {
        gains_.assign(symbols * stride, 0);
        noise_.assign(symbols, 1);
    }

    // (stride) to be filled in.
    cfloat* measurement(int symbol, float noise)
    {
        noise_[symbol] = noise;
        return &gains_[symbol * stride];
    }

    // out (terms, stride): each mode's polynomial in that symbol, from symbols first to end - 1.
    void fit(const Pace& pace, int first, int end, int symbol, cfloat* out) const
    {
        const int count = end - first;
        for (size_t mode = 0; mode < stride && powers_[mode] > 0; mode += lanes) {
            Factors f;
            factorise(pace, first, count, mode, f);
            for (int i = count - 1; i >= 0; --i) {
                Complex sum = f.solved[i] * f.inverse[i];
                for (int j = i + 1; j < count; ++j)
                    sum = add_product(sum, f.solved[j], hn::Neg(f.lower[j][i]));
                f.solved[i] = sum;
            }
            for (int term = 0; term < pace.terms; ++term) {
                Complex sum = complex_zero();
                for (int i = 0; i < count; ++i)
                    sum = add_product(sum, f.solved[i], splat(pace.at(term, symbol - first - i)));
                store(sum * load(&powers_[mode]), out + term * stride + mode);
            }
        }
    }

    // Minus the log-likelihood of those symbols, a^H C^-1 a + ln det C, but for a constant.
    float misfit(const Pace& pace, int first, int end) const
    {
        Real sum = zero();
        for (size_t mode = 0; mode < stride && powers_[mode] > 0; mode += lanes) {
            Factors f;
            factorise(pace, first, end - first, mode, f);
            const Real power = load(&powers_[mode]);
            // Relative to the diagonal, so that the product stays within a float's range.
            Real product = splat(1.0f);
            for (int i = 0; i < end - first; ++i) {
                sum = hn::MulAdd(norm(f.solved[i]), f.inverse[i], sum);
                product *= f.inverse[i] * (power + splat(noise_[first + i]));
            }
            sum -= hn::Log(floats, product);
        }
        return sum_lanes(sum);
    }

    const size_t stride;

private:
    // Of a mode's power. It keeps C positive definite in single precision.
    static constexpr float least_noise = 2e-5f;

    // C = L D L^T, with inverse = 1 / D and solved = L^-1 a. Too small for linalg's band solver.
    struct Factors {
        Real lower[Pace::span][Pace::span], inverse[Pace::span];
        Complex solved[Pace::span];
    };

    HWY_INLINE void factorise(const Pace& pace, int first, int count, size_t mode, Factors& f) const
    {
        const Real power = load(&powers_[mode]), floor = power * splat(least_noise);
        DISPERSIVE_UNROLL
        for (int i = 0; i < Pace::span; ++i) {
            if (i == count)
                break;
            Real scaled[Pace::span];
            const Real noise = floor + splat(noise_[first + i]);
            Real pivot = power + noise;
            Complex solved = load(&gains_[(first + i) * stride + mode]);
            DISPERSIVE_UNROLL
            for (int j = 0; j < i; ++j) {
                scaled[j] = power * splat(pace.at(0, i - j));
                for (int k = 0; k < j; ++k)
                    scaled[j] = hn::NegMulAdd(scaled[k], f.lower[j][k], scaled[j]);
                f.lower[i][j] = scaled[j] * f.inverse[j];
                pivot = hn::NegMulAdd(scaled[j], f.lower[i][j], pivot);
                solved = add_product(solved, f.solved[j], hn::Neg(f.lower[i][j]));
            }
            f.inverse[i] = splat(1.0f) / hn::Max(pivot, noise);
            f.solved[i] = solved;
        }
    }

    Buffer<float> powers_, noise_;
    Buffer<cfloat> gains_; // (symbols, stride)
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
