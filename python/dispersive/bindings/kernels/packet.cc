#include "bindings/binding.h"
#include "kernels/burst/formats/native/period_search.h"
#include "kernels/burst/formats/native/reader.h"
#include "kernels/burst/formats/native/transmitter.h"
#include "kernels/core/require.h"

namespace gr::dispersive::own_file
{
namespace
{

using Kernel = std::shared_ptr<FrameKernel>;

using Mcs = std::optional<std::string>;
using Schemes = std::vector<BodyScheme>;

size_t scheme_of(const PacketTransmitter& transmitter, const Mcs& mcs)
{
    return mcs ? transmitter.scheme_named(*mcs) : 0;
}

size_t max_length_at(const PacketTransmitter& transmitter, const Mcs& mcs)
{
    return transmitter.max_length(scheme_of(transmitter, mcs));
}

Array<cfloat> burst(PacketTransmitter& transmitter, const py::bytes& payload, uint32_t sequence,
                    std::optional<uint32_t> remaining, const Mcs& mcs)
{
    const std::string bytes = payload;
    const auto& samples =
        transmitter.burst(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(), sequence,
                          remaining.value_or(unknown_remaining), scheme_of(transmitter, mcs));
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

HeadFormat make_head(int version, int carriers, int first_bin, const Array<cfloat>& steps,
                     const Array<int>& slots)
{
    require(steps.ndim() == 2, "steps must have the shape (symbols, bins)");
    return {version, carriers, first_bin, int(steps.shape(1)), to_vector(steps), to_vector(slots)};
}

std::shared_ptr<PeakLimiter> make_limiter(double centre, int up, const Array<float>& filter,
                                          const Array<float>& pulse, float ratio)
{
    return std::make_shared<PeakLimiter>(
        LimiterDesign{centre, up, to_vector(filter), to_vector(pulse), ratio});
}

Array<cfloat> limited(PeakLimiter& limiter, const Array<cfloat>& samples, float rms)
{
    require(samples.ndim() == 1, "samples must have one dimension");
    Buffer<cfloat> burst(samples.data(), samples.data() + samples.size());
    limiter.limit(burst, rms);
    return new_vector(burst.size(), burst.data());
}

std::shared_ptr<PacketTransmitter>
make_transmitter(HeadFormat head, Schemes schemes, Kernel modulator, float head_gain,
                 float body_gain, std::optional<std::shared_ptr<PeakLimiter>> limiter, float rms)
{
    return std::make_shared<PacketTransmitter>(std::move(head), std::move(schemes), modulator,
                                               head_gain, body_gain, limiter.value_or(nullptr),
                                               rms);
}

Kernel make_search(const HeadFormat& head) { return std::make_shared<PeriodSearch>(head); }

BodyDesign make_body(Kernel demodulator, int centre, int first_carrier, int last_carrier,
                     float symbol_energy, float strongest_pilot, int first_pilots,
                     const Array<cfloat>& pilot_filter, const FitDesign& fit)
{
    return {demodulator,     centre,       first_carrier,           last_carrier, symbol_energy,
            strongest_pilot, first_pilots, to_vector(pilot_filter), fit};
}

std::shared_ptr<BurstFormat> make_reader(const HeadFormat& head, int max_bins, float max_delay_span,
                                         double max_doppler, int antennas, const Schemes& schemes,
                                         const BodyDesign& body, double max_clock)
{
    return make_native_reader(head, {max_bins, max_delay_span, max_doppler, antennas, max_clock},
                              schemes, body);
}

const Binding binding([](py::module_& m) {
    py::class_<HeadFormat>(m, "HeadFormat")
        .def(py::init(&make_head), "version"_a, "carriers"_a, "first_bin"_a, "steps"_a, "slots"_a);
    py::class_<BodyScheme>(m, "BodyScheme")
        .def(py::init<std::string, uint8_t, Grid, std::shared_ptr<Code>, int>(), "name"_a, "mcs"_a,
             "grid"_a, "code"_a.none(false), "block"_a = 1);
    m.def("PeriodSearch", make_search, "head"_a);
    m.def("centred", centred, "samples"_a, "frequency"_a, "gain"_a);
    py::class_<PeakLimiter, std::shared_ptr<PeakLimiter>>(m, "PeakLimiter")
        .def(py::init(&make_limiter), "centre"_a, "up"_a, "filter"_a, "pulse"_a, "ratio"_a)
        .def("__call__", limited, "samples"_a, "rms"_a);
    KernelClass<PacketTransmitter, BurstTransmitter>(m, "PacketTransmitter")
        .def(py::init(&make_transmitter), "head"_a, "schemes"_a, "modulator"_a.none(false),
             "head_gain"_a, "body_gain"_a, "limiter"_a, "rms"_a)
        .def_property_readonly("max_length",
                               [](const PacketTransmitter& t) { return t.max_length(); })
        .def("max_length_at", max_length_at, "mcs"_a)
        .def("__call__", burst, "payload"_a, "sequence"_a = 0, "remaining"_a = py::none(),
             "mcs"_a = py::none());
    py::class_<BodyDesign>(m, "BodyDesign")
        .def(py::init(&make_body), "demodulator"_a, "centre"_a, "first_carrier"_a, "last_carrier"_a,
             "symbol_energy"_a, "strongest_pilot"_a, "first_pilots"_a, "pilot_filter"_a, "fit"_a);
    m.def("NativeReader", make_reader, "head"_a, "max_bins"_a, "max_delay_span"_a, "max_doppler"_a,
          "antennas"_a, "schemes"_a, "body"_a, "max_clock"_a = 0.0);
});

} // namespace
} // namespace gr::dispersive::own_file
