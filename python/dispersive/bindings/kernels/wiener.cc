#include "kernels/estimate/wiener/wiener.h"

#include "bindings/binding.h"

namespace gr::dispersive::own_file
{
namespace
{

WienerTable make_table(const Array<cfloat>& project, const Array<float>& powers,
                       const Array<cfloat>& expand, const Array<float>& floors,
                       const Array<float>& shares)
{
    return {to_vector(project), to_vector(powers), to_vector(expand), to_vector(floors),
            to_vector(shares)};
}

const Binding binding([](py::module_& m) {
    py::class_<WienerTable>(m, "WienerTable")
        .def(py::init(&make_table), "project"_a, "powers"_a, "expand"_a, "floors"_a, "shares"_a);
    m.def("Wiener", make_wiener, "grid"_a, "radius"_a, "delays"_a, "interference"_a, "tables"_a,
          "noise"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
