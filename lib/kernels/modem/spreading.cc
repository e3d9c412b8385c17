#include "kernels/modem/spreading.h"

#include <algorithm>

#include "kernels/core/require.h"
#include "kernels/core/integers.h"

namespace gr::dispersive
{

Span::Span(int carriers, int first, int cells) : carriers(carriers), first(first), cells(cells)
{
    require(first >= 0 && cells > 0 && cells <= long(carriers) - first,
            "first and cells must name a run of the carriers");
}

Spreading::Spreading(const Span& span)
    : lowest_bin_(wrap(span.first - span.carriers / 2, span.cells)),
      forward_(span.cells, Fft::forward), backward_(span.cells, Fft::backward), bins_(span.cells)
{
}

void Spreading::spread(const cfloat* cells, cfloat* spectrum)
{
    forward_(cells, bins_.data());
    std::rotate_copy(bins_.begin(), bins_.begin() + lowest_bin_, bins_.end(), spectrum);
}

void Spreading::despread(const cfloat* spectrum, cfloat* cells)
{
    const cfloat* end = spectrum + bins_.size();
    std::rotate_copy(spectrum, end - lowest_bin_, end, bins_.begin());
    backward_(bins_.data(), cells);
}

} // namespace gr::dispersive
