#include "bindings/binding.h"
#include "kernels/core/require.h"
#include "kernels/burst/formats/native/receiver.h"
#include "kernels/burst/formats/native/transmitter.h"

namespace gr::dispersive
{
namespace
{

using Kernel = std::shared_ptr<FrameKernel>;

// Copies of what was delivered while the GIL was released.
struct Delivered {
    Packet packet;
    std::string payload;
    std::vector<cfloat> symbols;
};

py::list collect(const std::function<void(const Deliver&)>& receive)
{
    std::vector<Delivered> all;
    {
        const py::gil_scoped_release released;
        receive([&](const Packet& p) {
            all.push_back({p,
                           {p.payload, p.payload + p.header.length},
                           {p.symbols, p.symbols + p.symbol_count}});
        });
    }
    py::list packets;
    for (const auto& [p, payload, symbols] : all) {
        const bool counted = p.passed && p.remaining != unknown_remaining;
        packets.append(
            py::dict("payload"_a = p.passed ? py::object(py::bytes(payload)) : py::none(),
                     "sequence"_a = p.header.sequence,
                     "remaining"_a = counted ? py::object(py::int_(p.remaining)) : py::none(),
                     "position"_a = p.position, "snr_db"_a = p.snr_db,
                     "carrier_offset"_a = p.doppler.offset, "doppler_spread"_a = p.doppler.spread,
                     "delay_spread"_a = p.delay_span, "iterations"_a = p.iterations,
                     "symbols"_a = new_vector(symbols.size(), symbols.data())));
    }
    return packets;
}

py::list push(PacketReceiver& receiver, const Array<cfloat>& samples)
{
    require(samples.ndim() == 1, "samples must have one dimension");
    const size_t count = samples.size();
    return collect([&](const Deliver& to) { receiver.push(samples.data(), count, to); });
}

py::list finish(PacketReceiver& receiver)
{
    return collect([&](const Deliver& to) { receiver.finish(to); });
}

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

std::shared_ptr<PacketReceiver> make_receiver(const HeadFormat& head, int max_bins,
                                              float max_delay_span, Kernel plain, Kernel windowed,
                                              std::shared_ptr<Detector> detector,
                                              const py::list& classes, std::shared_ptr<Code> code,
                                              int iterations, int centre, int first_carrier,
                                              int last_carrier, float symbol_energy,
                                              const Array<cfloat>& pilot_filter, bool monitor)
{
    std::vector<ChannelClass> bank;
    for (const py::handle item : classes) {
        const py::tuple member = item.cast<py::tuple>();
        bank.push_back({member[0].cast<std::shared_ptr<Estimator>>(), member[1].cast<float>(),
                        member[2].cast<float>()});
    }
    return std::make_shared<PacketReceiver>(
        head, max_bins, max_delay_span,
        BodyDesign{plain, windowed, detector, bank, code, iterations, centre, first_carrier,
                   last_carrier, symbol_energy, to_vector(pilot_filter), monitor});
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
    py::class_<PacketReceiver, std::shared_ptr<PacketReceiver>>(m, "PacketReceiver")
        .def(py::init(&make_receiver), "head"_a, "max_bins"_a, "max_delay_span"_a, "plain"_a,
             "windowed"_a, "detector"_a, "classes"_a, "code"_a.none(false), "iterations"_a,
             "centre"_a, "first_carrier"_a, "last_carrier"_a, "symbol_energy"_a, "pilot_filter"_a,
             "monitor"_a)
        .def_property_readonly("headers", &PacketReceiver::headers)
        .def("push", push, "samples"_a)
        .def("finish", finish);
});

} // namespace
} // namespace gr::dispersive
