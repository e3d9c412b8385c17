#include "kernels/burst/tracking/trackers.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#include <functional>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst/tracking/mode_tracker.cc"
#include <hwy/foreach_target.h>

#include "kernels/burst/tracking/mode_history-inl.h"
#include "kernels/burst/tracking/mode_symbol-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{
namespace
{

constexpr float least_noise = 1e-5f, most_noise = 1e6f;
// Decisions are softer than the residual warrants, since they have helped to make it small.
constexpr float noise_margin = 3;
constexpr int most_first_visits = 4, most_passes = 4;
// A symbol has settled when its soft symbols change by less than this in all, in |x|^2.
constexpr float settled_first = 0.5f, settled = 0.02f;
// A symbol with this doubt a cell is hopeless, and more than so many mean that the track is lost.
constexpr float hopeless_doubt = 0.2f;
constexpr int most_hopeless = 2;
constexpr size_t first_pace = 4;

class ModeTracker : public Estimator
{
public:
    ModeTracker(const Grid& given, const ModeTracking& design)
        : Estimator(given, given.layout.cells, {1, size_t(given.layout.cells)}, 0),
          most_noise_(design.most_noise), most_doppler_(design.most_doppler),
          paces_(make_paces(design.window_share)), symbol_(grid, design), history_(design.powers),
          gains_(Pace::most_terms * history_.stride), steps_(history_.stride)
    {
    }

    void estimate(const Estimation& job) override
    {
        require(job.mean, "a mode tracker needs a frame that starts with known symbols");
        for (size_t frame = 0, at = 0; frame < job.frames; at += job.lengths[frame++]) {
            take_frame(job, frame, at);
            const bool follows = predict() && is_within_limits();
            if (follows)
                smooth();
            write_taps(job.channel + at * symbol_.carriers);
            for (int j = 0; j < symbols(); ++j)
                job.error[at + j] = follows ? states_[j].noise - job.noise[frame] : INFINITY;
        }
    }

private:
    struct State {
        bool is_open;
        float power; // of its cells, where they lie densest
        float noise, change = INFINITY;
        size_t pace = first_pace;
    };

    int symbols() const { return int(states_.size()); }

    ModeSymbol::Cells cells(int symbol)
    {
        const size_t at = size_t(symbol) * symbol_.stride;
        return {&observed_[at], &is_open_[at], &soft_[at], &estimates_[at]};
    }

    void take_frame(const Estimation& job, size_t frame, size_t first)
    {
        const int carriers = symbol_.carriers, count = job.lengths[frame];
        const size_t size = size_t(count) * symbol_.stride;
        for (Buffer<cfloat>* rows : {&observed_, &soft_, &estimates_})
            rows->assign(size, 0);
        is_open_.assign(size, 0);
        states_.clear();
        history_.start(count);
        for (int j = 0; j < count; ++j) {
            const size_t from = (first + j) * carriers, to = size_t(j) * symbol_.stride;
            std::copy_n(job.observations + from, carriers, &observed_[to]);
            std::copy_n(job.mean + from, carriers, &soft_[to]);
            std::copy_n(job.variance + from, carriers, &is_open_[to]);
            float most = 1e-6f, open = 0;
            for (size_t k = to; k < to + carriers; k += 2) {
                open += is_open_[k] + is_open_[k + 1];
                most = std::max(most, (std::norm(soft_[k]) + is_open_[k] + std::norm(soft_[k + 1]) +
                                       is_open_[k + 1]) /
                                          2);
            }
            states_.push_back({open > 0, most, std::max(job.noise[frame], least_noise)});
        }
    }

    // From the symbols around it, of those before `end`.
    void fit_channel(int symbol, int end, size_t index)
    {
        const Pace& pace = paces_[index];
        const int first = std::max(std::min(symbol - Pace::span / 2, end - Pace::span), 0);
        history_.fit(pace, first, std::min(first + Pace::span, end), symbol, gains_.data());
        symbol_.set_channel(gains_.data(), history_.stride, pace.terms);
    }

    // The modes' gains take a step of expectation maximisation, in which an empty cell counts as
    // one that confirms them. Returns the power that the step adds to a carrier.
    float measure(int symbol)
    {
        State& state = states_[symbol];
        symbol_.correlate(cells(symbol), steps_.data());
        const float explained = float(energy_of(steps_.data(), steps_.size())) / state.power;
        const float left = (float(symbol_.residual_energy()) - explained) /
                           std::max(symbol_.used - symbol_.modes, 1.0f);
        state.noise = std::isfinite(left) ? std::clamp(left, least_noise, most_noise) : most_noise;
        cfloat* measured = history_.measurement(symbol, state.noise / state.power);
        for (int m = 0; m < symbol_.modes; ++m)
            measured[m] = gains_[m] + steps_[m] / state.power;
        return explained / symbol_.used;
    }

    void visit(int symbol, int end, size_t pace)
    {
        State& state = states_[symbol];
        fit_channel(symbol, end, pace);
        symbol_.subtract(cells(symbol));
        const float noise = std::max(float(symbol_.residual_energy()) / symbol_.used, least_noise);
        state.change = state.is_open ? symbol_.decide(cells(symbol), noise_margin * noise) : 0;
        measure(symbol);
    }

    // The likeliest for the last symbols before `end`, by steps from the given one.
    size_t likeliest_pace(int end, size_t pace) const
    {
        const int first = std::max(end - Pace::span, 0);
        float least = history_.misfit(paces_[pace], first, end);
        for (const int step : {1, -1}) {
            const size_t start = pace;
            for (size_t next = pace + step; next < paces_.size(); next += step) {
                const float misfit = history_.misfit(paces_[next], first, end);
                if (!(misfit < least))
                    break;
                least = misfit;
                pace = next;
            }
            if (pace != start)
                break;
        }
        return pace;
    }

    // The known symbols in front. Each round measures them with less interference.
    size_t start(int known)
    {
        std::fill(gains_.begin(), gains_.end(), 0);
        symbol_.set_channel(gains_.data(), history_.stride, 2);
        for (int j = 0; j < known; ++j) {
            symbol_.subtract(cells(j));
            measure(j);
        }
        size_t pace = first_pace;
        for (int round = 0; round < 2; ++round) {
            for (int j = 0; j < known; ++j)
                visit(j, known, pace);
            pace = known > 1 ? likeliest_pace(known, pace) : pace;
        }
        return pace;
    }

    // Each symbol is guessed by those before it, and then helps itself. Whether it kept the track.
    bool predict()
    {
        const auto open =
            std::find_if(states_.begin(), states_.end(), std::mem_fn(&State::is_open));
        const int known = int(open - states_.begin());
        if (known == 0)
            return false;
        size_t pace = start(known);
        for (int j = 0; j < known; ++j)
            states_[j].pace = pace;
        float surprise = 0;
        for (int j = known, hopeless = 0; j < symbols(); ++j) {
            fit_channel(j, j, pace);
            symbol_.guess(cells(j), states_[j - 1].noise + symbol_.interference() + surprise);
            symbol_.subtract(cells(j));
            surprise = measure(j);
            for (int i = 0; i < most_first_visits && states_[j].change > settled_first; ++i)
                visit(j, j + 1, pace);
            hopeless += !(symbol_.doubt() < hopeless_doubt * symbol_.used);
            if (hopeless > most_hopeless)
                return false;
            states_[j].pace = pace = likeliest_pace(j + 1, pace);
        }
        return true;
    }

    bool is_within_limits() const
    {
        double noise = 0, doppler = 0;
        for (const State& state : states_) {
            noise += state.noise / symbols();
            doppler += paces_[state.pace].doppler / symbols();
        }
        return noise <= most_noise_ && doppler <= most_doppler_;
    }

    // Now each symbol has neighbours on both sides. One that changed has them visited again too.
    void smooth()
    {
        const int last = symbols() - 1;
        for (int pass = 0; pass < most_passes; ++pass)
            for (int j = 0; j <= last; ++j) {
                const float near = std::max(states_[std::max(j - 1, 0)].change,
                                            states_[std::min(j + 1, last)].change);
                if (pass == 0 || states_[j].change > settled || near > settled_first)
                    visit(j, symbols(),
                          states_[std::min(std::max(j + Pace::span / 2, Pace::span), last)].pace);
            }
    }

    void write_taps(cfloat* taps)
    {
        for (int j = 0; j < symbols(); ++j, taps += symbol_.carriers) {
            const ModeSymbol::Cells row = cells(j);
            for (int k = 0; k < symbol_.carriers; k += lanes) {
                const Complex estimate = load(row.estimates + k);
                const Real scale = splat(1.0f) / norm(estimate);
                store(finite_or_zero(load(row.observed + k) * conj(estimate) * scale), taps + k,
                      symbol_.carriers - k);
            }
        }
    }

    const float most_noise_, most_doppler_;
    const std::vector<Pace> paces_;
    ModeSymbol symbol_;
    ModeHistory history_;
    Buffer<cfloat> gains_, steps_; // of the symbol in hand: (terms, modes) and (modes)

    // The frame in hand: (symbols), and (symbols, stride).
    std::vector<State> states_;
    Buffer<cfloat> observed_, soft_, estimates_;
    Buffer<float> is_open_;
};

} // namespace

Estimator* new_mode_tracker(const Grid& grid, const ModeTracking& design)
{
    return new ModeTracker(grid, design);
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(new_mode_tracker);

std::shared_ptr<Estimator> make_mode_tracker(const Grid& grid, const ModeTracking& design)
{
    const size_t carriers = grid.layout.cells;
    require(grid.layout.rows == 1 && carriers % 2 == 0 && grid.constellation.bits <= 3,
            "a mode tracker needs a grid of one row, an even number of carriers, and PSK");
    require(!design.powers.empty() && design.modes.size() == design.powers.size() * carriers &&
                design.times.size() == carriers && design.window_share > 0,
            "a mode tracker needs a power for each mode, and a time for each sample");
    require(*std::min_element(design.powers.begin(), design.powers.end()) > 0,
            "each mode's power must be above 0");
    return std::shared_ptr<Estimator>(HWY_DYNAMIC_DISPATCH(new_mode_tracker)(grid, design));
}

} // namespace gr::dispersive
#endif
