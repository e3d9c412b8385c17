#include "bindings/binding.h"
#include "kernels/estimate/spread/bem.h"
#include "kernels/detect/spread/detectors.h"

namespace gr::dispersive::own_file
{
namespace
{

std::shared_ptr<Estimator> make_estimator(const Grid& grid, const Span& span,
                                          const py::object& model, float noise)
{
    return make_sc_bem(
        grid, span,
        {int(py::len(model.attr("delays"))), int(py::len(model.attr("mixing"))),
         array_field<float>(model, "delays"), array_field<cfloat>(model, "basis"),
         array_field<float>(model, "products"), array_field<cfloat>(model, "mixing"),
         array_field<cfloat>(model, "precision"), array_field<float>(model, "observed"),
         array_field<cfloat>(model, "interference"), array_field<cfloat>(model, "responses"),
         array_field<cfloat>(model, "diagonals"), model.attr("unmodelled").cast<float>(),
         model.attr("floor").cast<float>()},
        noise);
}

const Binding binding([](py::module_& m) {
    py::class_<Span>(m, "Span").def(py::init<int, int, int>(), "carriers"_a, "first"_a, "cells"_a);

    m.def("ScTurbo", make_sc_turbo, "grid"_a, "band"_a, "span"_a, "largest_variance"_a,
          "antennas"_a = 1);
    m.def("ScIterative", make_sc_iterative, "grid"_a, "band"_a, "span"_a);
    m.def("ScBem", make_estimator, "grid"_a, "span"_a, "model"_a, "noise"_a);
    m.attr("PRODUCT_GROUP") = product_group;
});

} // namespace
} // namespace gr::dispersive::own_file
