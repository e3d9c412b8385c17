#include "kernels/code/bcjr.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/code/bcjr.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/soft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

constexpr int window_steps = 256;
constexpr int max_states = 64;
// Beyond its ends a codeword is all zeros for certain, which pins the state to 0 there.
constexpr float certain = 2000.0f;

// ln(e^a + e^b), to within 2e-4 for log-MAP.
template <bool log_map>
HWY_INLINE Real combine(Real a, Real b)
{
    const Real larger = hn::Max(a, b);
    if (!log_map)
        return larger;
    // A minimax fit of ln(1 + e^-d) in powers of (1 - d / 11)^4.
    Real near = hn::Max(hn::NegMulAdd(hn::AbsDiff(a, b), splat(1 / 11.0f), splat(1.0f)), zero());
    near *= near;
    near *= near;
    Real series = hn::MulAdd(near, splat(-0.32824323f), splat(0.68970265f));
    series = hn::MulAdd(near, series, splat(0.28507249f));
    series = hn::MulAdd(near, series, splat(0.04670983f));
    return hn::MulAdd(near, series, larger);
}

// With fixed_states = 0 and fixed_outputs = 0 the sizes are the code's; fixed ones unroll.
template <bool log_map, int fixed_states, int fixed_outputs>
struct Trellis {
    static constexpr int room = fixed_states ? fixed_states : max_states;

    Bcjr::Work& work;
    Real gain[fixed_outputs ? 1 << fixed_outputs : 256];

    HWY_INLINE int states() const { return fixed_states ? fixed_states : work.code.states(); }
    HWY_INLINE int outputs() const { return fixed_outputs ? fixed_outputs : work.code.outputs(); }
    HWY_INLINE Real branch_gain(int branch) const { return gain[work.code.label(branch)]; }

    HWY_INLINE void set_gains(const Real* llr)
    {
        gain[0] = zero();
        for (int j = 0; j < outputs(); ++j)
            for (int label = 0; label < 1 << j; ++label)
                gain[label | 1 << j] = gain[label] - llr[j];
    }

    HWY_INLINE void relative_to_state_0(const Real* from, Real* to) const
    {
#pragma GCC unroll 4
        for (int state = 0, count = states(); state < count; ++state)
            to[state] = from[state] - from[0];
    }

    HWY_INLINE void step_forward(const Real* llr, const Real* alpha, Real* next_alpha)
    {
        set_gains(llr);
        Real next[room];
#pragma GCC unroll 4
        for (int state = 0, count = states(); state < count; ++state) {
            const int from = 2 * state & (states() - 1);
            next[state] = combine<log_map>(alpha[from] + branch_gain(2 * state),
                                           alpha[from + 1] + branch_gain(2 * state + 1));
        }
        relative_to_state_0(next, next_alpha);
    }

    // Leaves each branch's gain plus its future in `onward`.
    HWY_INLINE void step_backward(const Real* llr, Real* beta, Real* onward)
    {
        set_gains(llr);
        Real previous[room];
#pragma GCC unroll 4
        for (int state = 0, count = states(); state < count; ++state) {
            const int one = state + states();
            onward[state] = branch_gain(state) + beta[state >> 1];
            onward[one] = branch_gain(one) + beta[one >> 1];
            previous[state] = combine<log_map>(onward[state], onward[one]);
        }
        relative_to_state_0(previous, beta);
    }

    HWY_INLINE Real posterior(const Real* metric, int bit) const
    {
        const int* branches = &work.branches_by_bit[2 * bit * states()];
        Real zeros = metric[branches[0]], ones = metric[branches[states()]];
#pragma GCC unroll 4
        for (int i = 1, count = states(); i < count; ++i) {
            zeros = combine<log_map>(zeros, metric[branches[i]]);
            ones = combine<log_map>(ones, metric[branches[states() + i]]);
        }
        return zeros - ones;
    }

    // llr holds `warm_up` steps on either side of the `steps` to decode.
    HWY_NOINLINE void run(const Real* llr, int warm_up, int steps, Real* information,
                          Real* extrinsic)
    {
        Real* alpha = vectors<Real>(work.forward, size_t(steps) * states());
        Real beta[room], metric[2 * room];
        std::fill_n(alpha, states(), zero());
        std::fill_n(beta, states(), zero());
        llr += warm_up * outputs();
        for (int t = -warm_up; t < 0; ++t) {
            step_forward(llr + t * outputs(), alpha, alpha);
            step_backward(llr + (steps - 1 - t) * outputs(), beta, metric);
        }
        for (int t = 0; t + 1 < steps; ++t)
            step_forward(llr + t * outputs(), alpha + t * states(), alpha + (t + 1) * states());
        for (int t = steps - 1; t >= 0; --t) {
            step_backward(llr + t * outputs(), beta, metric);
#pragma GCC unroll 8
            for (int branch = 0, count = 2 * states(); branch < count; ++branch)
                metric[branch] += alpha[t * states() + (branch & (states() - 1))];
            information[t] = limited(posterior(metric, 0));
            for (int j = 0, at = t * outputs(); extrinsic && j < outputs(); ++j, ++at)
                extrinsic[at] = limited(posterior(metric, 1 + j) - llr[at]);
        }
    }
};

template <bool log_map>
void run_trellis(Bcjr::Work& work, const Real* llr, int warm_up, int steps, Real* information,
                 Real* extrinsic)
{
    if (work.code.states() == 4 && work.code.outputs() == 2)
        Trellis<log_map, 4, 2>{work, {}}.run(llr, warm_up, steps, information, extrinsic);
    else
        Trellis<log_map, 0, 0>{work, {}}.run(llr, warm_up, steps, information, extrinsic);
}

int steps_in(const Bcjr::Window& window)
{
    return std::min(window_steps, window.codeword->steps - window.first);
}

// Windows at a codeword's ends are padded in `edges`; the others are read in place.
void gather(Bcjr::Work& work, const Bcjr::Window* windows, int count, int warm_up, int steps,
            Real* llr)
{
    const int outputs = work.code.outputs(), size = (steps + 2 * warm_up) * outputs;
    float* edges = at_least(work.edges, size_t(lanes) * size);
    const float* rows[lanes];
    for (int r = 0; r < count; ++r) {
        const Codeword& word = *windows[r].codeword;
        const int begin = (windows[r].first - warm_up) * outputs;
        const int from = std::max(begin, 0), to = std::min(begin + size, word.steps * outputs);
        rows[r] = word.coded + from;
        if (to - from < size) {
            float* padded = edges + r * size;
            std::fill_n(padded, size, certain);
            std::copy(word.coded + from, word.coded + to, padded + from - begin);
            rows[r] = padded;
        }
    }
    std::fill(rows + count, rows + lanes, rows[0]);
    to_lanes(rows, size, llr);
}

void scatter(Bcjr::Work& work, const Bcjr::Window* windows, int count, int steps, const Real* from,
             float* Codeword::* destination, int per_step)
{
    float *rows[lanes], *wanted[lanes];
    for (int r = 0; r < count; ++r) {
        wanted[r] = windows[r].codeword->*destination + windows[r].first * per_step;
        rows[r] = steps_in(windows[r]) == steps ? wanted[r] : &work.edges[r * steps * per_step];
    }
    from_lanes(from, steps * per_step, rows, count);
    for (int r = 0; r < count; ++r)
        if (rows[r] != wanted[r])
            std::copy_n(rows[r], steps_in(windows[r]) * per_step, wanted[r]);
}

void decode_windows(Bcjr::Work& work, const Codeword* codewords, size_t words)
{
    work.windows.clear();
    for (const Codeword* word = codewords; word != codewords + words; ++word)
        for (int first = 0; first < word->steps; first += window_steps)
            work.windows.push_back({word, first});

    // Near its threshold, a longer code forgets a wrong start more than proportionally later.
    const int outputs = work.code.outputs(), memory = work.code.memory();
    // Codewords of one window, such as headers, only need their ends pinned.
    const int warm_up =
        work.windows.size() == words ? 2 * memory : 5 * memory * (memory + 2) * work.patience;
    for (size_t i = 0; i < work.windows.size(); i += lanes) {
        const Bcjr::Window* windows = &work.windows[i];
        const int count = int(std::min<size_t>(lanes, work.windows.size() - i));
        int steps = 0;
        for (int r = 0; r < count; ++r)
            steps = std::max(steps, steps_in(windows[r]));
        Real* llr = vectors<Real>(work.coded, (steps + 2 * warm_up) * outputs);
        Real* information = vectors<Real>(work.information, steps);
        Real* extrinsic =
            codewords->extrinsic ? vectors<Real>(work.extrinsic, steps * outputs) : nullptr;

        gather(work, windows, count, warm_up, steps, llr);
        (work.log_map ? run_trellis<true> : run_trellis<false>)(work, llr, warm_up, steps,
                                                                information, extrinsic);
        scatter(work, windows, count, steps, information, &Codeword::information, 1);
        if (extrinsic)
            scatter(work, windows, count, steps, extrinsic, &Codeword::extrinsic, outputs);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(decode_windows);

Bcjr::Bcjr(ShiftRegister code, bool log_map, int steps, int patience)
    : work_{code, log_map, patience, {}, {}, {}, {}, {}, {}, {}}
{
    require(steps > 0 && steps < 1 << 27, "steps must be 1 to 2^27");
    for (int bit = 0; bit <= code.outputs(); ++bit)
        for (int value = 0; value < 2; ++value)
            for (int branch = 0; branch < 2 * code.states(); ++branch)
                if (((code.label(branch) << 1 | branch >> code.memory()) >> bit & 1) == value)
                    work_.branches_by_bit.push_back(branch);
    const size_t coded = size_t(steps) * code.outputs();
    inputs = {{"coded", Scalar::real, {}, coded}};
    outputs = {{"information", Scalar::real, {}, size_t(steps)},
               {"extrinsic", Scalar::real, {}, coded, true}};
    batch_frames = 1 + 32768 / steps;
}

void Bcjr::decode(const Codeword* codewords, size_t count)
{
    const FlushDenormals guard;
    HWY_DYNAMIC_DISPATCH(decode_windows)(work_, codewords, count);
}

void Bcjr::process(size_t frames, const void* const* in, void* const* out)
{
    const size_t steps = outputs[0].items, coded = inputs[0].items;
    codewords_.clear();
    for (size_t i = 0; i < frames; ++i)
        codewords_.push_back({int(steps), static_cast<const float*>(in[0]) + i * coded,
                              static_cast<float*>(out[0]) + i * steps,
                              out[1] ? static_cast<float*>(out[1]) + i * coded : nullptr});
    decode(codewords_.data(), frames);
}

} // namespace gr::dispersive
#endif
