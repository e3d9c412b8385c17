#include "kernels/detect/band/detectors.h"

#include "bindings/binding.h"

namespace gr::dispersive::own_file
{
namespace
{

const Binding binding([](py::module_& m) {
    py::enum_<Estimate>(m, "Estimate")
        .value("I", Estimate::posterior)
        .value("II", Estimate::extrinsic)
        .value("III", Estimate::unbiased);
    m.def("BlockTurbo", make_block_turbo, "grid"_a, "model"_a, "estimate"_a, "uses_prior"_a,
          "antennas"_a = 1);
    m.def("SerialDetector", make_serial_detector, "grid"_a, "model"_a, "sweeps"_a);
    m.def("OneTap", make_one_tap, "grid"_a, "model"_a, "antennas"_a = 1);
});

} // namespace
} // namespace gr::dispersive::own_file
