#include "bindings/binding.h"
#include "kernels/burst/formats/wifi/code.h"
#include "kernels/burst/formats/wifi/reader.h"
#include "kernels/burst/formats/wifi/tracker.h"
#include "kernels/burst/formats/wifi/transmitter.h"

namespace gr::dispersive::wifi::own_file
{
namespace
{

using Delays = std::shared_ptr<DelayModel>;

Delays make_delays(float span, const Array<cfloat>& modes, const Array<float>& powers)
{
    return std::make_shared<DelayModel>(span, to_vector(modes), to_vector(powers));
}

std::shared_ptr<BurstFormat> reader(const std::vector<Delays>& models, double max_clock)
{
    return make_reader({models.begin(), models.end()}, max_clock);
}

std::shared_ptr<Estimator> tracker(Grid grid, Delays delays, float slope, float agility,
                                   float least_bits, int antennas)
{
    return make_tracker(std::move(grid), {delays, slope, agility, least_bits}, antennas);
}

std::shared_ptr<Transmitter> make_transmitter(const std::vector<Array<cfloat>>& points, float rms)
{
    std::vector<Constellation> constellations;
    for (const Array<cfloat>& one : points)
        constellations.emplace_back(to_vector(one));
    return std::make_shared<Transmitter>(std::move(constellations), rms);
}

Array<cfloat> burst(Transmitter& transmitter, const py::bytes& frame, uint32_t sequence,
                    const std::string& mcs)
{
    const std::string bytes = frame;
    const auto& samples =
        transmitter.burst(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(), sequence,
                          unknown_remaining, transmitter.scheme_named(mcs));
    return new_vector(samples.size(), samples.data());
}

Array<cfloat> send(Transmitter& transmitter, const py::bytes& psdu, const std::string& mcs,
                   unsigned state)
{
    const std::string bytes = psdu;
    const auto& samples =
        transmitter.send({bytes.begin(), bytes.end()}, transmitter.scheme_named(mcs), state);
    return new_vector(samples.size(), samples.data());
}

const Binding binding([](py::module_& m) {
    py::class_<DelayModel, Delays>(m, "WifiDelays")
        .def(py::init(&make_delays), "span"_a, "modes"_a, "powers"_a);
    m.def("WifiReader", reader, "delay_models"_a, "max_clock"_a = 0.0);
    m.def("WifiCode", make_code, "scheme"_a);
    m.def("WifiTracker", tracker, "grid"_a, "delays"_a.none(false), "slope"_a, "agility"_a,
          "least_bits"_a, "antennas"_a = 1);
    KernelClass<Transmitter, BurstTransmitter>(m, "WifiTransmitter")
        .def(py::init(&make_transmitter), "points"_a, "rms"_a)
        .def("__call__", burst, "frame"_a, "sequence"_a = 0, "mcs"_a = rates[0].name)
        .def("send", send, "psdu"_a, "mcs"_a, "state"_a);
});

} // namespace
} // namespace gr::dispersive::wifi::own_file
