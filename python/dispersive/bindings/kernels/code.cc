#include "bindings/binding.h"
#include "kernels/code/coders.h"
#include "kernels/code/convolutional.h"
#include "kernels/code/uncoded.h"

namespace gr::dispersive::own_file
{
namespace
{

using Generators = const std::vector<int>&;

std::shared_ptr<FrameKernel> make_bcjr(Generators generators, bool log_map, int steps)
{
    return std::make_shared<Bcjr>(ShiftRegister(generators), log_map, steps);
}

const Binding binding([](py::module_& m) {
    m.def("Bcjr", make_bcjr, "generators"_a, "log_map"_a, "steps"_a);
    m.def("SoftMapper", make_soft_mapper, "grid"_a);
    m.def("SoftDemapper", make_soft_demapper, "grid"_a);
    m.def("Encoder", make_encoder, "grid"_a, "code"_a.none(false));
    m.def("Decoder", make_decoder, "grid"_a, "code"_a.none(false));
    m.def("BareDecoder", make_bare_decoder, "code"_a.none(false), "bits"_a);
    KernelClass<Uncoded, Code>(m, "Uncoded").def(py::init<>());
    KernelClass<ConvolutionalCode, Code>(m, "ConvolutionalCode")
        .def(py::init<Generators, std::vector<bool>, bool, bool>(), "generators"_a, "pattern"_a,
             "log_map"_a, "viterbi"_a = false);
});

} // namespace
} // namespace gr::dispersive::own_file
