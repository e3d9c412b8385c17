#include "bindings/kernels/tables.h"
#include "kernels/core/require.h"
#include "kernels/estimate/antennas.h"
#include "kernels/estimate/bem/bem_estimator.h"
#include "kernels/estimate/kl/kl_estimator.h"

namespace gr::dispersive::own_file
{
namespace
{

using Floats = const Array<float>&;
using Indices = const Array<int>&;

Expansion make_expansion(Table functions, int first_tap, Table delay_modes, Table band)
{
    return {to_matrix(functions), first_tap, to_matrix(delay_modes), to_matrix(band)};
}

// Tables are read straight into their places. They can fill tens of megabytes.
SplitMatrix matrix_in(py::handle tables, const char* name)
{
    return to_matrix(tables[name].cast<Array<cfloat>>());
}

template <class T = float>
std::vector<T> vector_in(py::handle tables, const char* name)
{
    return to_vector(tables[name].cast<Array<T>>());
}

KlSpan make_span(py::handle span)
{
    return {matrix_in(span, "time"),     vector_in<int>(span, "kept"),
            vector_in(span, "scale"),    matrix_in(span, "mixing"),
            vector_in(span, "powers"),   vector_in(span, "band_powers"),
            span["missed"].cast<float>()};
}

KlPilotFilter make_filter(py::handle filter)
{
    return {matrix_in(filter, "modes"), vector_in(filter, "signal"), vector_in(filter, "fixed"),
            vector_in(filter, "slope"), vector_in(filter, "band_powers")};
}

auto make_kl(Grid grid, Expansion expansion, Table interference, float floor, int neighbours,
             int step, const std::vector<py::dict>& spans, const std::vector<py::dict>& rows,
             const std::map<std::pair<int, int>, py::dict>& filters, float excess_error,
             float noise, std::optional<std::shared_ptr<Weighting>> weighting)
{
    KlDesign design{to_matrix(interference),    floor, neighbours, step, {}, {}, {}, excess_error,
                    weighting.value_or(nullptr)};
    for (const py::dict& span : spans)
        design.spans.push_back(make_span(span));
    for (const py::dict& row : rows)
        design.rows.push_back({vector_in<int>(row, "bins"), matrix_in(row, "matched")});
    for (const auto& [key, filter] : filters)
        design.filters.emplace(key, make_filter(filter));
    return make_kl_estimator(std::move(grid), std::move(expansion), std::move(design), noise);
}

auto make_bem(Grid grid, Expansion expansion, std::vector<std::vector<int>> bins, Indices distances,
              Table interference, Floats band_powers, float missed, float floor, float noise)
{
    return make_bem_estimator(std::move(grid), std::move(expansion),
                              {std::move(bins), to_vector(distances), to_matrix(interference),
                               to_vector(band_powers), missed, floor},
                              noise);
}

const Binding binding([](py::module_& m) {
    py::class_<Expansion>(m, "Expansion")
        .def(py::init(&make_expansion), "functions"_a, "first_tap"_a, "delay_modes"_a, "band"_a);
    py::class_<Weighting, std::shared_ptr<Weighting>>(m, "Weighting");
    m.def("KlEstimator", make_kl, "grid"_a, "expansion"_a, "interference"_a, "floor"_a,
          "neighbours"_a, "step"_a, "spans"_a, "rows"_a, "filters"_a, "excess_error"_a, "noise"_a,
          "weighting"_a = py::none());
    m.def("estimate_each_antenna", estimate_each_antenna, "estimator"_a.none(false), "antennas"_a,
          "noise"_a);
    m.def("BemEstimator", make_bem, "grid"_a, "expansion"_a, "bins"_a, "distances"_a,
          "interference"_a, "band_powers"_a, "missed"_a, "floor"_a, "noise"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
