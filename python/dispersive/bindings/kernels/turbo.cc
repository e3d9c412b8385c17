#include "bindings/binding.h"
#include "kernels/core/parallel.h"
#include "kernels/turbo/turbo_receiver.h"

namespace gr::dispersive
{
namespace
{

using Generators = const std::vector<int>&;

std::shared_ptr<FrameKernel> make_bcjr(Generators generators, bool log_map, int steps)
{
    return std::make_shared<Bcjr>(ConvolutionalCode(generators), log_map, steps);
}

const Binding binding([](py::module_& m) {
    m.def("in_parallel", in_parallel, "kernels"_a);
    m.def("Bcjr", make_bcjr, "generators"_a, "log_map"_a, "steps"_a);
    m.def("SoftMapper", make_soft_mapper, "grid"_a);
    m.def("SoftDemapper", make_soft_demapper, "grid"_a);
    KernelClass<Encoder>(m, "Encoder").def(py::init<Grid, Generators>(), "grid"_a, "generators"_a);
    KernelClass<Decoder>(m, "Decoder")
        .def(py::init<Grid, Generators, bool>(), "grid"_a, "generators"_a, "log_map"_a);
    KernelClass<TurboReceiver>(m, "TurboReceiver")
        .def(py::init<std::shared_ptr<Estimator>, std::shared_ptr<Detector>, Generators, bool, int,
                      float, bool>(),
             "estimator"_a, "detector"_a.none(false), "generators"_a, "log_map"_a, "iterations"_a,
             "noise"_a, "monitor"_a)
        .def("set_noise", &TurboReceiver::set_noise, "variance"_a);
});

} // namespace
} // namespace gr::dispersive
