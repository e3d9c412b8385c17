#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// Rows of complex numbers, real and imaginary parts apart. Rows may overlap.
struct SplitRows {
    float *re, *im;
    ptrdiff_t stride;

    SplitRows from(ptrdiff_t row, ptrdiff_t column = 0) const
    {
        return {re + row * stride + column, im + row * stride + column, stride};
    }
    cfloat get(ptrdiff_t row, ptrdiff_t column) const
    {
        return {re[row * stride + column], im[row * stride + column]};
    }
    void set(ptrdiff_t row, ptrdiff_t column, cfloat value) const
    {
        re[row * stride + column] = value.real();
        im[row * stride + column] = value.imag();
    }
};

// Owns rows that are padded with zeros to whole vectors.
class SplitMatrix
{
public:
    SplitMatrix(int rows = 0, int columns = 0, const cfloat* values = nullptr);

    SplitMatrix adjoint() const;
    void clear();

    SplitRows from(ptrdiff_t row, ptrdiff_t column = 0) const
    {
        float* re = const_cast<float*>(values_.data());
        return SplitRows{re, re + values_.size() / 2, stride}.from(row, column);
    }
    operator SplitRows() const { return from(0); }

    int rows, columns;
    ptrdiff_t stride;

private:
    Buffer<float> values_;
};

// These work along the rows, on `width` columns and on their padding.

// out[i, n] = sum_t weights[i, t] basis[t, n] for i < count and t < terms.
void combine(SplitRows weights, int count, int terms, SplitRows basis, int width, SplitRows out);

// out[i, t] = sum_n in[i, n] conj(basis[t, n]). The padding of `in` or `basis` must be zero.
void project(SplitRows in, int count, int terms, SplitRows basis, int width, SplitRows out);

// The rest take or give plain arrays, of which they touch `width` values.

void split(const cfloat* in, int width, SplitRows out);

// Values that are not finite become zero.
void interleave(SplitRows in, int width, cfloat* out);

// out[n] = sum_i a[i, n] b[i, n] for i < count.
void sum_products(SplitRows a, SplitRows b, int count, int width, cfloat* out);

// out[i, n] = conj(a[i, n]) b[n] for i < count.
void conjugate_products(SplitRows a, const cfloat* b, int count, int width, SplitRows out);

// out[n] = a[0, n] b[n], with `a` conjugated if asked. b and out may be the same.
void multiply(SplitRows a, bool conjugate, const cfloat* b, int width, cfloat* out);

} // namespace gr::dispersive
