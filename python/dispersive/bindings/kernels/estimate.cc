#include "bindings/binding.h"
#include "kernels/core/require.h"
#include "kernels/estimate/antennas.h"
#include "kernels/estimate/bem/bem_estimator.h"
#include "kernels/estimate/kl/kl_estimator.h"

namespace gr::dispersive
{
namespace
{

using Table = const Array<cfloat>&;
using Floats = const Array<float>&;
using Indices = const Array<int>&;

SplitMatrix to_matrix(Table table)
{
    require(table.ndim() == 1 || table.ndim() == 2, "a table must have one or two axes");
    return {table.ndim() == 2 ? int(table.shape(0)) : 1, int(table.shape(table.ndim() - 1)),
            table.data()};
}

Expansion make_expansion(Table functions, int first_tap, Table delay_modes, Table band)
{
    return {to_matrix(functions), first_tap, to_matrix(delay_modes), to_matrix(band)};
}

KlSpan make_span(Table time, Indices kept, Floats scale, Table mixing, Floats powers,
                 Floats band_powers, float missed)
{
    return {to_matrix(time),
            to_vector(kept),
            to_vector(scale),
            to_matrix(mixing),
            to_vector(powers),
            to_vector(band_powers),
            missed};
}

KlPilotRow make_row(Indices bins, Table matched) { return {to_vector(bins), to_matrix(matched)}; }

KlPilotFilter make_filter(Table modes, Floats signal, Floats fixed, Floats slope,
                          Floats band_powers)
{
    return {to_matrix(modes), to_vector(signal), to_vector(fixed), to_vector(slope),
            to_vector(band_powers)};
}

auto make_kl(Grid grid, Expansion expansion, Table interference, float floor, int neighbours,
             int step, std::vector<KlSpan> spans, std::vector<KlPilotRow> rows,
             decltype(KlDesign::filters) filters, float excess_error, float noise,
             std::optional<std::shared_ptr<Weighting>> weighting)
{
    return make_kl_estimator(std::move(grid), std::move(expansion),
                             {to_matrix(interference), floor, neighbours, step, std::move(spans),
                              std::move(rows), std::move(filters), excess_error,
                              weighting.value_or(nullptr)},
                             noise);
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
    py::class_<KlSpan>(m, "KlSpan")
        .def(py::init(&make_span), "time"_a, "kept"_a, "scale"_a, "mixing"_a, "powers"_a,
             "band_powers"_a, "missed"_a);
    py::class_<KlPilotRow>(m, "KlPilotRow").def(py::init(&make_row), "bins"_a, "matched"_a);
    py::class_<KlPilotFilter>(m, "KlPilotFilter")
        .def(py::init(&make_filter), "modes"_a, "signal"_a, "fixed"_a, "slope"_a, "band_powers"_a);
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
} // namespace gr::dispersive
