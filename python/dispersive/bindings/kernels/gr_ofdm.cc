#include "bindings/binding.h"
#include "kernels/burst/formats/gr_ofdm/receiver.h"

namespace gr::dispersive::gr_ofdm
{
namespace
{

template <class T>
T field(const py::handle& object, const char* name)
{
    return object.attr(name).cast<T>();
}

Format make_format(int guard, const py::object& allocation, const Grid& header,
                   float header_amplitude, const Grid& payload, float payload_amplitude,
                   bool scrambles)
{
    using Indices = std::vector<std::vector<int>>;
    using Values = std::vector<std::vector<cfloat>>;
    return {guard,
            {field<Values>(allocation, "sync_words"), field<Indices>(allocation, "data_carriers"),
             field<Indices>(allocation, "pilot_carriers"),
             field<Values>(allocation, "pilot_symbols")},
            {header, header_amplitude},
            {payload, payload_amplitude},
            scrambles};
}

std::shared_ptr<Receiver> make_receiver(const Format& format, const py::list& delay_models,
                                        const py::list& doppler_models, int first, int active)
{
    using Kernel = std::shared_ptr<FrameKernel>;
    std::vector<DelayModel> delays;
    for (const py::handle m : delay_models)
        delays.push_back({field<int>(m, "span"), field<int>(m, "lead"),
                          to_vector(field<Array<cfloat>>(m, "modes")),
                          to_vector(field<Array<float>>(m, "powers"))});
    std::vector<DopplerModel> dopplers;
    for (const py::handle m : doppler_models)
        dopplers.push_back({field<float>(m, "doppler"), field<int>(m, "stride"),
                            field<int>(m, "iterations"), field<Kernel>(m, "demodulator"),
                            field<Kernel>(m, "windowed_demodulator"), field<BandModel>(m, "band"),
                            field<std::vector<std::shared_ptr<Estimator>>>(m, "estimators")});
    return std::make_shared<Receiver>(format, delays, dopplers, first, active);
}

// The GIL is kept, so that a second thread cannot enter the receiver.
Deliver appending_to(py::list& packets)
{
    return [&packets](const Packet& packet) {
        const Sounding& sounding = packet.sounding;
        py::object payload = py::none();
        if (packet.payload)
            payload = py::bytes(std::string(packet.payload->begin(), packet.payload->end()));
        packets.append(py::dict("payload"_a = payload, "number"_a = packet.header.number,
                                "start"_a = sounding.start, "frequency"_a = sounding.frequency,
                                "noise"_a = sounding.noise, "doppler"_a = sounding.doppler,
                                "delay_model"_a = sounding.delay_model,
                                "attempts"_a = packet.attempts));
    };
}

const Binding binding([](py::module_& m) {
    py::class_<Format>(m, "GrOfdmFormat")
        .def(py::init(&make_format))
        .def("symbols", &Format::symbols)
        .def("encode", [](const Format& format, const std::string& payload, int number) {
            const auto cells = format.encode({payload.begin(), payload.end()}, number);
            const size_t carriers = format.carriers;
            return Array<cfloat>({cells.size() / carriers, carriers}, cells.data());
        });
    py::class_<Receiver, std::shared_ptr<Receiver>>(m, "GrOfdmReceiver")
        .def(py::init(&make_receiver))
        .def("push",
             [](Receiver& receiver, const Array<cfloat>& samples) {
                 py::list packets;
                 receiver.push(samples.data(), samples.size(), appending_to(packets));
                 return packets;
             })
        .def("finish", [](Receiver& receiver) {
            py::list packets;
            receiver.finish(appending_to(packets));
            return packets;
        });
});

} // namespace
} // namespace gr::dispersive::gr_ofdm
