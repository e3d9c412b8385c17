#include "bindings/binding.h"
#include "kernels/burst/formats/native/period_search.h"
#include "kernels/burst/formats/native/reader.h"
#include "kernels/burst/formats/native/transmitter.h"

namespace gr::dispersive
{
namespace
{

using Kernel = std::shared_ptr<FrameKernel>;

Array<cfloat> burst(PacketTransmitter& transmitter, const py::bytes& payload, uint32_t sequence,
                    std::optional<uint32_t> remaining)
{
    const std::string bytes = payload;
    const auto& samples =
        transmitter.burst(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(), sequence,
                          remaining.value_or(unknown_remaining));
    return new_vector(samples.size(), samples.data());
}

Array<cfloat> centred(const Array<cfloat>& samples, double frequency, float gain)
{
    Array<cfloat> result = new_vector<cfloat>(samples.size());
    cfloat* out = result.mutable_data();
    copy_usable(samples.data(), samples.size(), out);
    shift_down(out, samples.size(), mean_of(out, samples.size()), frequency, gain, out);
    return result;
}

HeadFormat make_head(int carriers, int first_bin, const Array<cfloat>& steps,
                     const Array<int>& slots)
{
    return {carriers, first_bin, to_vector(steps), to_vector(slots)};
}

Kernel make_search(const HeadFormat& head) { return std::make_shared<PeriodSearch>(head); }

std::shared_ptr<BurstFormat> make_reader(const HeadFormat& head, int max_bins, float max_delay_span,
                                         Grid grid, std::shared_ptr<Code> code, Kernel demodulator,
                                         int centre, int first_carrier, int last_carrier,
                                         float symbol_energy, const Array<cfloat>& pilot_filter)
{
    return make_native_reader(
        head, max_bins, max_delay_span, Framing(std::move(grid), std::move(code)),
        {demodulator, centre, first_carrier, last_carrier, symbol_energy, to_vector(pilot_filter)});
}

const Binding binding([](py::module_& m) {
    py::class_<HeadFormat>(m, "HeadFormat")
        .def(py::init(&make_head), "carriers"_a, "first_bin"_a, "steps"_a, "slots"_a);
    m.def("PeriodSearch", make_search, "head"_a);
    m.def("centred", centred, "samples"_a, "frequency"_a, "gain"_a);
    py::class_<PacketTransmitter, std::shared_ptr<PacketTransmitter>>(m, "PacketTransmitter")
        .def(py::init<HeadFormat, Grid, std::shared_ptr<Code>, Kernel, float, float>(), "head"_a,
             "grid"_a, "code"_a.none(false), "modulator"_a.none(false), "head_gain"_a,
             "body_gain"_a)
        .def_property_readonly("max_length", &PacketTransmitter::max_length)
        .def("__call__", burst, "payload"_a, "sequence"_a = 0, "remaining"_a = py::none());
    m.def("NativeReader", make_reader, "head"_a, "max_bins"_a, "max_delay_span"_a, "grid"_a,
          "code"_a, "demodulator"_a, "centre"_a, "first_carrier"_a, "last_carrier"_a,
          "symbol_energy"_a, "pilot_filter"_a);
});

} // namespace
} // namespace gr::dispersive
