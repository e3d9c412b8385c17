#include <gnuradio/dispersive/grid.h>

#include "kernels/core/require.h"

namespace gr::dispersive
{

Constellation::Constellation(std::vector<cfloat> given) : points(std::move(given)), bits(1)
{
    while (size_t(1) << bits < points.size())
        ++bits;
    require(points.size() == size_t(1) << bits && bits <= 6,
            "points must hold 2, 4, 8, 16, 32 or 64 values");
    // BPSK and QPSK have closed forms, which rely on this labelling.
    for (size_t label = 0; bits <= 2 && label < points.size(); ++label)
        require(nearest(points[label]) == int(label), "bit 0 must give the positive level");
    if (bits % 2)
        return;
    const size_t side = size_t(1) << bits / 2;
    for (size_t label = 0; label < side; ++label)
        levels.push_back(points[label].real());
    for (size_t label = 0; label < points.size() && !levels.empty(); ++label)
        if (points[label] != cfloat(levels[label % side], levels[label / side]))
            levels.clear();
}

int Constellation::nearest(cfloat symbol) const
{
    if (bits <= 2)
        return (symbol.real() < 0) | (bits == 2 && symbol.imag() < 0) << 1;
    int best = 0;
    for (int label = 1; label < 1 << bits; ++label)
        if (std::norm(symbol - points[label]) < std::norm(symbol - points[best]))
            best = label;
    return best;
}

Layout::Layout(int cells, std::vector<float> data, std::vector<cfloat> values)
    : cells(cells), rows(cells > 0 ? int(data.size() / cells) : 0), is_data(std::move(data)),
      pilots(std::move(values))
{
    require(rows > 0 && is_data.size() == size_t(rows) * cells && pilots.size() == is_data.size(),
            "is_data and pilots must both have the shape (rows, cells)");
}

Port Grid::cell_port(const char* name, Scalar scalar, bool optional) const
{
    return {name, scalar, {size_t(layout.cells)}, size_t(frame_symbols), optional};
}

Port Grid::llr_port(const char* name, bool optional) const
{
    Port port = cell_port(name, Scalar::real, optional);
    port.shape.insert(port.shape.begin(), constellation.bits);
    return port;
}

} // namespace gr::dispersive
