#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/core/soft.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/soft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

HWY_INLINE void write_moments(const float* data_row, const cfloat* pilot_row, int k, int left,
                              const SoftSymbol& soft, cfloat* mean, float* variance)
{
    const Real is_data = load(data_row + k, left);
    store(add_product(load(pilot_row + k, left), soft.mean, is_data), mean + k, left);
    store(soft.variance * is_data, variance + k, left);
}

void map_symbol(const Grid& grid, int row, const float* llr, cfloat* mean, float* variance)
{
    const int cells = grid.layout.cells, bits = grid.constellation.bits;
    const float* const data_row = grid.layout.data_row(row);
    const cfloat* const pilot_row = grid.layout.pilot_row(row);
    int k = 0;
    // In stages over several vectors, since one vector's steps all wait for each other.
    constexpr int together = 4;
    for (; llr && bits == 2 && k + together * lanes <= cells; k += together * lanes) {
        Complex given[together], odds[together];
        SoftSymbol soft[together];
        each_below<together>(together, [&](int v) DISPERSIVE_BODY {
            given[v] = {load(llr + k + v * lanes), load(llr + cells + k + v * lanes)};
            odds[v] = lesser_odds(given[v]);
        });
        each_below<together>(together, [&](int v) DISPERSIVE_BODY {
            soft[v] = qpsk_moments(given[v], odds[v], root_half);
        });
        each_below<together>(together, [&](int v) DISPERSIVE_BODY {
            write_moments(data_row, pilot_row, k + v * lanes, lanes, soft[v], mean, variance);
        });
    }
    for (; k < cells; k += lanes) {
        SoftSymbol soft{complex_zero(), splat(1.0f)};
        if (llr) {
            Real given[max_bits];
            for (int j = 0; j < bits; ++j)
                given[j] = load(llr + j * cells + k, cells - k);
            soft = moments(grid.constellation, given);
        }
        write_moments(data_row, pilot_row, k, cells - k, soft, mean, variance);
    }
}

void demap_symbol(const Grid& grid, int row, const cfloat* estimates, const float* variance,
                  const float* prior, float* llr)
{
    const int cells = grid.layout.cells, bits = grid.constellation.bits;
    for (int k = 0; k < cells; k += lanes) {
        const int left = cells - k;
        Real known[max_bits], found[max_bits];
        for (int j = 0; prior && j < bits; ++j)
            known[j] = load(prior + j * cells + k, left);
        const Real precision = splat(1.0f) / hn::Max(load(variance + k, left), splat(1e-12f));
        demap(grid.constellation, load(estimates + k, left) * precision, precision,
              prior ? known : nullptr, found);
        const Real is_data = load(grid.layout.data_row(row) + k, left);
        for (int j = 0; j < bits; ++j)
            store(found[j] * is_data, llr + j * cells + k, left);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(map_symbol);
HWY_EXPORT(demap_symbol);

void soft_map(const Grid& grid, size_t count, const int* rows, const float* llr, cfloat* mean,
              float* variance)
{
    const size_t cells = grid.layout.cells;
    const auto map = HWY_DYNAMIC_DISPATCH(map_symbol);
    for (size_t i = 0; i < count; ++i)
        map(grid, rows[i], llr ? llr + i * grid.llrs_per_symbol() : nullptr, mean + i * cells,
            variance + i * cells);
}

void soft_demap(const Grid& grid, size_t count, const int* rows, const cfloat* estimates,
                const float* variance, const float* prior, float* llr)
{
    const size_t cells = grid.layout.cells, llrs = grid.llrs_per_symbol();
    const auto demap = HWY_DYNAMIC_DISPATCH(demap_symbol);
    for (size_t i = 0; i < count; ++i)
        demap(grid, rows[i], estimates + i * cells, variance + i * cells,
              prior ? prior + i * llrs : nullptr, llr + i * llrs);
}

} // namespace gr::dispersive
#endif
