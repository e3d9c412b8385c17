#include "bindings/kernels/tables.h"
#include "kernels/core/require.h"
#include "kernels/detect/spread/propagation.h"
#include "kernels/estimate/spread/kl.h"

namespace gr::dispersive::own_file
{
namespace
{

Transform make_transform(int carriers, int first, int cells, int block, Table inner, Table outer)
{
    return {{carriers, first, cells}, block, to_vector(inner), to_vector(outer)};
}

auto make_detector(Grid grid, const Transform& transform, Table mixing, Table functions,
                   Table instants, float floor, int passes, bool peels, float tolerance,
                   int antennas)
{
    return make_propagation_detector(
        std::move(grid), transform,
        {to_matrix(mixing), to_matrix(functions), to_matrix(instants), floor},
        {passes, peels, tolerance}, antennas);
}

auto make_weighting(const Transform& transform, Table interference, int symbols)
{
    return make_cell_weighting(transform, to_matrix(interference), symbols);
}

const Binding binding([](py::module_& m) {
    py::class_<Transform>(m, "Transform")
        .def(py::init(&make_transform), "carriers"_a, "first"_a, "cells"_a, "block"_a, "inner"_a,
             "outer"_a);
    m.def("PrecodingModulator", make_precoding_modulator, "waveform"_a, "transform"_a);
    m.def("PropagationDetector", make_detector, "grid"_a, "transform"_a, "mixing"_a, "functions"_a,
          "instants"_a, "floor"_a, "passes"_a, "peels"_a, "tolerance"_a, "antennas"_a);
    m.def("CellWeighting", make_weighting, "transform"_a, "interference"_a, "symbols"_a);
    m.def("SpreadEstimator", make_spread_estimator, "grid"_a, "transform"_a,
          "on_carriers"_a.none(false), "noise"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
