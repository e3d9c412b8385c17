#include "kernels/turbo/known_cells.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/turbo/known_cells.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Of `count` cells on one diagonal, whose observations are consecutive.
HWY_INLINE void cancel_run(int count, const cfloat* mean, const float* variance,
                           cfloat* observations, cfloat* entries)
{
    for (int k = 0; k < count; k += lanes) {
        const int left = count - k;
        const auto is_known = load(variance + k, left) == zero();
        if (hn::AllFalse(floats, is_known))
            continue;
        const Complex entry = load(entries + k, left), part = entry * load(mean + k, left);
        const Complex known{hn::IfThenElseZero(is_known, part.re),
                            hn::IfThenElseZero(is_known, part.im)};
        store(load(observations + k, left) - known, observations + k, left);
        store({hn::IfThenZeroElse(is_known, entry.re), hn::IfThenZeroElse(is_known, entry.im)},
              entries + k, left);
    }
}

// One symbol at one antenna.
void cancel_in_band(int cells, int diagonals, const cfloat* mean, const float* variance,
                    cfloat* observations, cfloat* channel)
{
    for (int d = 0; d < diagonals; ++d, channel += cells) {
        const int row = wrap(d - diagonals / 2, cells), rest = cells - row;
        cancel_run(rest, mean, variance, observations + row, channel);
        cancel_run(row, mean + rest, variance + rest, observations, channel + rest);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(cancel_in_band);

void cancel_known_cells(const Detector& detector, size_t count, const cfloat* mean,
                        const float* variance, cfloat* observations, cfloat* channel)
{
    const int cells = detector.grid.layout.cells;
    const int diagonals = int(detector.channel_size() / detector.observation_size());
    require(detector.observation_size() == size_t(detector.antennas) * cells && diagonals % 2 &&
                detector.channel_size() == diagonals * detector.observation_size(),
            "a frame with known cells of its own needs a detector for a band of carriers");
    const auto cancel = HWY_DYNAMIC_DISPATCH(cancel_in_band);
    for (size_t symbol = 0; symbol < count; ++symbol, mean += cells, variance += cells)
        for (int antenna = 0; antenna < detector.antennas; ++antenna) {
            cancel(cells, diagonals, mean, variance, observations, channel);
            observations += cells;
            channel += diagonals * cells;
        }
}

} // namespace gr::dispersive
#endif
