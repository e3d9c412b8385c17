#include "bindings/binding.h"
#include "kernels/modem/antennas.h"
#include "kernels/modem/known_channel.h"

namespace gr::dispersive::own_file
{
namespace
{

Waveform make_waveform(int carriers, int period, int origin, const Array<cfloat>& tx,
                       const Array<cfloat>& rx)
{
    return {carriers, period, origin, to_vector(tx), to_vector(rx)};
}

void set_noise(KnownChannel& known, const Array<float>& variance)
{
    known.set_noise(to_vector(variance));
}

const Binding binding([](py::module_& m) {
    py::class_<Waveform>(m, "Waveform")
        .def(py::init(&make_waveform), "carriers"_a, "period"_a, "origin"_a, "tx"_a, "rx"_a);
    m.def("Modulator", make_modulator, "waveform"_a);
    m.def("Demodulator", make_demodulator, "waveform"_a);
    m.def("demodulate_each_antenna", demodulate_each_antenna, "demodulator"_a.none(false),
          "antennas"_a);
    KernelClass<KnownChannel>(m, "KnownChannel")
        .def(py::init<const Waveform&, int, int, float, int>(), "waveform"_a, "radius"_a, "taps"_a,
             "noise"_a, "antennas"_a = 1)
        .def("set_noise", set_noise, "variance"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
