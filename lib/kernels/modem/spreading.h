#pragma once

#include "kernels/core/fft.h"

#include <gnuradio/dispersive/modem.h>

namespace gr::dispersive
{

// The M cells of a single-carrier symbol occupy M of the modem's N carriers, from `first` on.
struct Span {
    Span(int carriers, int first, int cells);

    int carriers, first, cells;
};

// Between cells and the span's carriers, in ascending frequency f = first + k - N / 2:
//   spectrum[k] = sum_m cells[m] exp(-j 2 pi f m / M)
// Neither direction is normalised. Input and output may be the same.
class Spreading
{
public:
    explicit Spreading(const Span& span);

    void spread(const cfloat* cells, cfloat* spectrum);
    void despread(const cfloat* spectrum, cfloat* cells);

private:
    const int lowest_bin_;
    Fft forward_, backward_;
    Buffer<cfloat> bins_;
};

} // namespace gr::dispersive
