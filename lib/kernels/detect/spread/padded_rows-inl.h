// Complex rows with real and imaginary parts apart, which can be read past both ends. With them
// the SIMD lanes run along the carriers of one symbol.
#if defined(DISPERSIVE_PADDED_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_PADDED_ROWS_INL_H
#undef DISPERSIVE_PADDED_ROWS_INL_H
#else
#define DISPERSIVE_PADDED_ROWS_INL_H
#endif

#include "kernels/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// A view of a workspace, with rows from `low` to `high` and columns from -reach to size + reach.
class PaddedRows
{
public:
    PaddedRows(Buffer<float>& workspace, int low, int high, int size, int reach)
        : size_(size), reach_(reach)
    {
        const ptrdiff_t margin = round_up(reach, max_lanes) + max_lanes;
        // An odd number of cache lines keeps the rows of a column in different cache sets.
        stride_ = (round_up(size, max_lanes) + 2 * margin) | max_lanes;
        origin_ = at_least(workspace, 2 * stride_ * (high - low + 1)) - 2 * stride_ * low + margin;
    }

    HWY_INLINE Complex operator()(int row, int column) const
    {
        const float* from = at(row, column);
        return {load(from), load(from + stride_)};
    }

    HWY_INLINE void set(int row, int column, Complex value) const
    {
        float* to = at(row, column);
        store(value.re, to);
        store(value.im, to + stride_);
    }

    // Continues a row past both ends: periodically, or with zeros.
    void extend(int row, bool periodic) const
    {
        // A row shorter than a vector gives only so many right values at a time.
        const int step = std::min(size_, lanes);
        for (int i = 0; i < reach_; i += step) {
            const Complex head = periodic ? (*this)(row, i) : complex_zero();
            const Complex tail = periodic ? (*this)(row, size_ - lanes - i) : complex_zero();
            set(row, size_ + i, head);
            set(row, -lanes - i, tail);
        }
    }

    void fill(int row, const cfloat* values, float gain, bool periodic) const
    {
        for (int k = 0; k < size_; k += lanes)
            set(row, k, load(values + k, size_ - k) * splat(gain));
        extend(row, periodic);
    }

private:
    HWY_INLINE float* at(int row, int column) const { return origin_ + 2 * stride_ * row + column; }

    int size_, reach_;
    ptrdiff_t stride_;
    float* origin_;
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
