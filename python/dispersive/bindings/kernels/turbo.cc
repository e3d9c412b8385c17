#include "bindings/binding.h"
#include "kernels/core/parallel.h"
#include "kernels/turbo/turbo_receiver.h"

namespace gr::dispersive::own_file
{
namespace
{

void set_noise(TurboReceiver& receiver, const Array<float>& variance)
{
    receiver.set_noise(to_vector(variance));
}

const Binding binding([](py::module_& m) {
    m.def("in_parallel", in_parallel, "kernels"_a);
    KernelClass<TurboReceiver>(m, "TurboReceiver")
        .def(py::init<std::shared_ptr<Estimator>, std::shared_ptr<Detector>, std::shared_ptr<Code>,
                      int, float, bool>(),
             "estimator"_a, "detector"_a.none(false), "code"_a.none(false), "iterations"_a,
             "noise"_a, "monitor"_a)
        .def("set_noise", set_noise, "variance"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
