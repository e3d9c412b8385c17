#include "bindings/binding.h"
#include "kernels/burst/formats/gr_ofdm/reader.h"

namespace gr::dispersive::gr_ofdm::own_file
{
namespace
{

Format make_format(int guard, const py::object& allocation, const Array<cfloat>& header,
                   float header_amplitude, const Array<cfloat>& payload, float payload_amplitude,
                   bool scrambles)
{
    using Indices = std::vector<std::vector<int>>;
    using Values = std::vector<std::vector<cfloat>>;
    return {guard,
            {field<Values>(allocation, "sync_words"), field<Indices>(allocation, "data_carriers"),
             field<Indices>(allocation, "pilot_carriers"),
             field<Values>(allocation, "pilot_symbols")},
            {Constellation(to_vector(header)), header_amplitude},
            {Constellation(to_vector(payload)), payload_amplitude},
            scrambles};
}

std::shared_ptr<BurstFormat> reader(const Format& format, const py::list& delay_models,
                                    double max_clock)
{
    std::vector<DelayModel> delays;
    for (const py::handle m : delay_models)
        delays.push_back({field<int>(m, "span"), field<int>(m, "lead"),
                          array_field<cfloat>(m, "modes"), array_field<float>(m, "powers")});
    return make_reader(format, std::move(delays), max_clock);
}

const Binding binding([](py::module_& m) {
    py::class_<Format>(m, "GrOfdmFormat")
        .def(py::init(&make_format))
        .def("symbols", &Format::symbols)
        .def("encode", [](const Format& format, const py::bytes& bytes, int number) {
            const std::string payload = bytes;
            const auto cells = format.encode({payload.begin(), payload.end()}, number);
            const size_t carriers = format.carriers;
            return Array<cfloat>({cells.size() / carriers, carriers}, cells.data());
        });
    m.def("GrOfdmReader", reader, "format"_a, "delay_models"_a, "max_clock"_a = 0.0);
});

} // namespace
} // namespace gr::dispersive::gr_ofdm::own_file
