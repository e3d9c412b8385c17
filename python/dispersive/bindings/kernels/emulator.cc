#include "kernels/channel/emulator.h"
#include "bindings/binding.h"

namespace gr::dispersive
{
namespace
{

template <class T>
std::vector<T> field(const py::object& plan, const char* name)
{
    return to_vector(Array<T>(plan.attr(name)));
}

std::shared_ptr<Emulator> make_emulator(const py::object& plan, bool taps_output, size_t latency)
{
    const Array<uint64_t> keys(plan.attr("keys"));
    const Array<float> filters(plan.attr("filters"));
    const auto spectrum = field<int>(plan, "spectrum");
    const auto scattered = field<cfloat>(plan, "scattered"), line = field<cfloat>(plan, "line");
    if (keys.ndim() != 3 || filters.ndim() != 2 || size_t(keys.shape(2)) != spectrum.size() ||
        size_t(keys.size()) != scattered.size() || line.size() != scattered.size())
        throw py::value_error("keys, scattered and line must be (rx, tx, paths)");
    std::vector<Ray> rays;
    for (size_t i = 0; i < line.size(); ++i)
        rays.push_back({spectrum[i % spectrum.size()], scattered[i], line[i], keys.data()[i]});
    const auto emulator = std::make_shared<Emulator>(EmulatorPlan{
        int(keys.shape(1)), int(keys.shape(0)), int(filters.shape(1)), taps_output,
        to_vector(filters), field<float>(plan, "spectra"), field<float>(plan, "crossfade"),
        field<float>(plan, "interpolator"), rays, field<uint64_t>(plan, "noise_keys")});
    emulator->tag_delay = latency;
    return emulator;
}

const Binding binding([](py::module_& m) {
    KernelClass<Emulator>(m, "Emulator")
        .def(py::init(&make_emulator), "plan"_a, "taps_output"_a, "latency"_a)
        .def(
            "set_motion",
            [](Emulator& self, const Array<double>& motion) { self.set_motion(to_vector(motion)); },
            "motion"_a)
        .def("set_carrier_offset", &Emulator::set_carrier_offset, "cycles_per_sample"_a)
        .def("set_noise", &Emulator::set_noise, "variance"_a)
        .def("set_noise_is_relative", &Emulator::set_noise_is_relative, "is_relative"_a);
});

} // namespace
} // namespace gr::dispersive
