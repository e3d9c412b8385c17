// The mode tracker's work on one symbol. Each SIMD lane takes one carrier.
#if defined(DISPERSIVE_MODE_SYMBOL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_MODE_SYMBOL_INL_H
#undef DISPERSIVE_MODE_SYMBOL_INL_H
#else
#define DISPERSIVE_MODE_SYMBOL_INL_H
#endif

#include "kernels/core/samples.h"
#include "kernels/burst/tracking/joint_decision.h"
#include "kernels/burst/tracking/paces.h"
#include "kernels/burst/tracking/trackers.h"
#include "kernels/core/fft.h"
#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// With H_i the response of term i of a Pace, and G_i the matrix that multiplies the FFT window by
// that term, the observations are y = H_0 x + sum_{i > 0} G_i H_i x + noise. FFTs apply G_i, so no
// interference between carriers is left out. Rows are padded with zeros to `stride`.
class ModeSymbol
{
public:
    struct Cells {
        const cfloat* observed;
        const float* is_open; // 1 or 0
        cfloat* soft;         // the known cells, and the means of the open ones
        cfloat* estimates;    // unbiased, of the open ones
    };

    ModeSymbol(const Grid& grid, const ModeTracking& design)
        : carriers(grid.layout.cells), stride(round_up(carriers, max_lanes)),
          modes(int(design.powers.size())), width_(stride / lanes),
          points_(grid.constellation.points), forward_(carriers, Fft::forward),
          backward_(carriers, Fft::backward), is_used_(stride),
          shapes_((Pace::most_terms - 1) * stride), row_(stride), samples_(stride), sum_(stride),
          joint_(points_), overlaps_(Pace::most_terms * Pace::most_terms * carriers),
          own_powers_(stride)
    {
        modes_ = vectors<Complex>(workspace_, (modes + Pace::most_terms + 3) * width_);
        responses_ = modes_ + modes * width_;
        residual_ = responses_ + Pace::most_terms * width_;
        matched_ = residual_ + width_;
        strength_ = reinterpret_cast<Real*>(matched_ + width_);
        for (int m = 0; m < modes; ++m)
            for (int i = 0; i < width_; ++i)
                modes_[m * width_ + i] =
                    load(design.modes.data() + m * carriers + std::min(i * lanes, carriers),
                         carriers - i * lanes);
        for (int k = 0; k < carriers; ++k) {
            const float t = design.times[k];
            shapes_[k] = t / carriers;
            shapes_[stride + k] = (t * t - 1 / 12.0f) / carriers;
            used += is_used_[k] = grid.layout.is_data[k] != 0;
        }
        const auto value = [&](int term, int n) {
            return term ? shapes_[(term - 1) * stride + n].real() * carriers : 1;
        };
        for (int pair = 0; pair < Pace::most_terms * Pace::most_terms; ++pair) {
            for (int n = 0; n < carriers; ++n)
                row_[n] = value(pair / Pace::most_terms, n) * value(pair % Pace::most_terms, n) /
                          carriers;
            forward_(row_.data(), &overlaps_[pair * carriers]);
        }
    }

    // gains (terms, gain_stride)
    void set_channel(const cfloat* gains, size_t gain_stride, int terms)
    {
        terms_ = terms;
        for (int term = 0; term < terms; ++term, gains += gain_stride)
            for (int i = 0; i < width_; ++i) {
                Complex sum = complex_zero();
                for (int m = 0; m < modes; ++m)
                    sum = add_product(sum, modes_[m * width_ + i], splat(gains[m]));
                responses_[term * width_ + i] = sum;
            }
    }

    // The power that a carrier gets from the others, in the mean.
    float interference() const
    {
        Real sum = zero();
        for (int i = 0; i < width_; ++i)
            sum += norm(responses_[width_ + i]);
        return sum_lanes(sum) * shape_powers[1] / used;
    }

    // The residual becomes what the soft symbols leave of the observations.
    void subtract(const Cells& cells)
    {
        for (int term = 1; term < terms_; ++term) {
            for (int i = 0; i < width_; ++i)
                store(responses_[term * width_ + i] * load(cells.soft + i * lanes),
                      &row_[i * lanes]);
            backward_(row_.data(), samples_.data());
            shape(term, term > 1);
        }
        forward_(sum_.data(), row_.data());
        for (int i = 0, k = 0; i < width_; ++i, k += lanes)
            residual_[i] = sub_product(load(cells.observed + k) - load(&row_[k]), responses_[i],
                                       load(cells.soft + k)) *
                           load(&is_used_[k]);
    }

    // By each cell's own carrier alone, from nothing.
    void guess(const Cells& cells, float noise)
    {
        for (int i = 0; i < width_; ++i) {
            matched_[i] = conj(responses_[i]) * load(cells.observed + i * lanes);
            strength_[i] = norm(responses_[i]);
        }
        soften(cells, noise);
    }

    // By each cell's matched filter over all carriers, with the other cells cancelled. So one in a
    // fade is read from what it leaks. Needs the residual, and returns the sum of |change|^2.
    float decide(const Cells& cells, float noise)
    {
        for (int i = 0; i < width_; ++i) {
            store(residual_[i], &row_[i * lanes]);
            matched_[i] = conj(responses_[i]) * residual_[i];
            strength_[i] = norm(responses_[i]);
        }
        backward_(row_.data(), samples_.data());
        for (int term = 1; term < terms_; ++term) {
            shape(term, false);
            forward_(sum_.data(), row_.data());
            for (int i = 0; i < width_; ++i) {
                const Complex response = responses_[term * width_ + i];
                matched_[i] = add_conj_product(matched_[i], response, load(&row_[i * lanes]));
                strength_[i] = hn::MulAdd(norm(response), splat(shape_powers[term]), strength_[i]);
            }
        }
        for (int i = 0; i < width_; ++i)
            matched_[i] = add_product(matched_[i], load(cells.soft + i * lanes), strength_[i]);
        decide_fades(cells, noise);
        return soften(cells, noise);
    }

    // The share of the open cells' power that the last decisions leave unknown, summed over them.
    float doubt() const { return doubt_; }

    double residual_energy() const
    {
        Real sum = zero();
        for (int i = 0; i < width_; ++i)
            sum += norm(residual_[i]);
        return sum_lanes(sum);
    }

    // out (modes) = U^H (conj(soft) residual)
    void correlate(const Cells& cells, cfloat* out)
    {
        for (int i = 0; i < width_; ++i)
            matched_[i] = conj(load(cells.soft + i * lanes)) * residual_[i];
        for (int m = 0; m < modes; ++m) {
            Complex sum = complex_zero();
            for (int i = 0; i < width_; ++i)
                sum = add_conj_product(sum, modes_[m * width_ + i], matched_[i]);
            out[m] = {sum_lanes(sum.re), sum_lanes(sum.im)};
        }
    }

    const int carriers, stride, modes;
    float used = 0; // carriers

private:
    static constexpr float shape_powers[] = {1, 1 / 12.0f, 1 / 180.0f};
    // A cell is in a fade if its own carrier has less than this many times the power that it leaks.
    // That matters only if the leak has this share of the noise.
    static constexpr float fade_ratio = 10, least_leak = 0.1f;

    // Cell k's real part. Its imaginary part lies `lanes` further on.
    static float* part(Complex* row, int k)
    {
        return reinterpret_cast<float*>(row + k / lanes) + k % lanes;
    }

    // The cells whose own carrier holds least beside what they leak, weakest first.
    void find_fades(const Cells& cells, float noise)
    {
        fades_.clear();
        for (int i = 0, k = 0; i < width_; ++i, k += lanes) {
            const Real own = norm(responses_[i]), leaked = strength_[i] - own;
            const auto is_faded =
                hn::And(own < splat(fade_ratio) * leaked,
                        splat(noise) * splat(least_leak) < leaked * load(cells.is_open + k));
            if (hn::AllFalse(floats, is_faded))
                continue;
            store(hn::IfThenElse(is_faded, own, splat(-1.0f)), &own_powers_[k]);
            for (int cell = k; cell < k + lanes; ++cell)
                if (own_powers_[cell] >= 0)
                    fades_.push_back(cell);
        }
        std::sort(fades_.begin(), fades_.end(),
                  [&](int a, int b) { return own_powers_[a] < own_powers_[b]; });
        fades_.resize(std::min<size_t>(fades_.size(), JointDecision::most_cells));
    }

    // Cells in a fade disturb each other too much to be cancelled all at once. They are decided
    // together, and each one's matched filter then has the others' decisions cancelled.
    void decide_fades(const Cells& cells, float noise)
    {
        find_fades(cells, noise);
        const int count = int(fades_.size());
        if (count < 2)
            return;
        cfloat taps[JointDecision::most_cells][Pace::most_terms];
        for (int i = 0; i < count; ++i) {
            for (int a = 0; a < terms_; ++a) {
                const float* tap = part(responses_ + a * width_, fades_[i]);
                taps[i][a] = {tap[0], tap[lanes]};
            }
            const float* matched = part(matched_, fades_[i]);
            joint_.matched[i] = {matched[0], matched[lanes]};
            for (int j = 0; j <= i; ++j) {
                const int apart = fades_[i] - fades_[j] + (fades_[i] < fades_[j] ? carriers : 0);
                cfloat sum = 0;
                for (int a = 0; a < terms_; ++a) {
                    cfloat leaked = 0;
                    for (int b = 0; b < terms_; ++b)
                        leaked +=
                            overlaps_[(a * Pace::most_terms + b) * carriers + apart] * taps[j][b];
                    sum += std::conj(taps[i][a]) * leaked;
                }
                joint_.gram[i][j] = sum;
            }
        }
        const auto add_others = [&](auto value) {
            for (int i = 0; i < count; ++i)
                for (int j = 0; j < i; ++j) {
                    joint_.matched[i] += joint_.gram[i][j] * value(j);
                    joint_.matched[j] += std::conj(joint_.gram[i][j]) * value(i);
                }
        };
        add_others([&](int i) { return cells.soft[fades_[i]]; });
        joint_.solve(count, noise);
        add_others([&](int i) { return -joint_.best[i]; });
        for (int i = 0; i < count; ++i) {
            float* matched = part(matched_, fades_[i]);
            matched[0] = joint_.matched[i].real();
            matched[lanes] = joint_.matched[i].imag();
        }
    }

    void shape(int term, bool adds)
    {
        const cfloat* values = &shapes_[(term - 1) * stride];
        for (int k = 0; k < stride; k += lanes)
            store(add_product(adds ? load(&sum_[k]) : complex_zero(), load(&samples_[k]),
                              load(values + k).re),
                  &sum_[k]);
    }

    // The points have one magnitude, so a point's likelihood is exp(2 Re(conj(point) z) / noise).
    // (1 + x / 8)^8 stands in for exp(x). The residual follows on each cell's own carrier.
    float soften(const Cells& cells, float noise)
    {
        Real change = zero(), doubt = zero();
        for (int i = 0, k = 0; i < width_; ++i, k += lanes) {
            const Complex z = matched_[i] * splat(2 / (8 * noise));
            const auto score = [&](cfloat point) HWY_ATTR {
                return hn::MulAdd(z.re, splat(point.real()), z.im * splat(point.imag()));
            };
            Real best = zero(), total = splat(1e-20f);
            for (const cfloat point : points_)
                best = hn::Max(best, score(point));
            Complex mean = complex_zero();
            for (const cfloat point : points_) {
                Real weight = hn::Max(score(point) - best + splat(1.0f), zero());
                for (int squaring = 0; squaring < 3; ++squaring)
                    weight *= weight;
                total += weight;
                mean = add_product(mean, splat(point), weight);
            }
            mean = mean * (splat(1.0f) / total);
            const Real is_open = load(cells.is_open + k);
            const Complex old = load(cells.soft + k), step = (mean - old) * is_open;
            store(old + step, cells.soft + k);
            store(matched_[i] * (is_open / (strength_[i] + splat(1e-20f))), cells.estimates + k);
            residual_[i] = sub_product(residual_[i], responses_[i], step);
            change += norm(step);
            doubt = hn::MulAdd(splat(1.0f) - norm(mean), is_open, doubt);
        }
        doubt_ = sum_lanes(doubt);
        return sum_lanes(change);
    }

    const int width_; // of a row, in vectors
    const std::vector<cfloat> points_;
    Fft forward_, backward_;
    Buffer<float> is_used_, workspace_;
    Buffer<cfloat> shapes_, row_, samples_, sum_;
    JointDecision joint_;
    Buffer<cfloat> overlaps_; // (terms, terms, carriers) the first column of G_a^H G_b
    Buffer<float> own_powers_;
    std::vector<int> fades_;
    Complex *modes_, *responses_, *residual_, *matched_;
    Real* strength_;
    int terms_ = 0;
    float doubt_ = 0;
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
