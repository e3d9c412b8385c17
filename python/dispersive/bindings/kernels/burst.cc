#include "bindings/binding.h"
#include "kernels/burst/receiver.h"
#include "kernels/burst/tracking/trackers.h"
#include "kernels/core/require.h"

#include <atomic>

namespace gr::dispersive::own_file
{
namespace
{

using Kernel = std::shared_ptr<FrameKernel>;

const char* name_of(const Rate* rate) { return rate ? rate->name.c_str() : nullptr; }

// The fields of packet.Packet.
py::dict fields_of(const Packet& packet)
{
    const Sounding& sounding = packet.burst.sounding;
    const auto& csi = sounding.training_response;
    const bool counted = packet.contents && packet.contents->remaining != unknown_remaining;
    return py::dict(
        "payload"_a =
            packet.contents
                ? py::object(py::bytes(reinterpret_cast<const char*>(packet.contents->payload),
                                       packet.burst.length))
                : py::none(),
        "sequence"_a = packet.burst.sequence,
        "remaining"_a = counted ? py::object(py::int_(packet.contents->remaining)) : py::none(),
        "position"_a = packet.burst.position, "snr_db"_a = sounding.snr_db,
        "carrier_offset"_a = sounding.doppler.offset, "doppler_spread"_a = sounding.doppler.spread,
        "delay_spread"_a = sounding.delay_span, "iterations"_a = packet.iterations,
        "symbols"_a = new_vector(packet.symbol_count, packet.symbols),
        "mcs"_a = packet.rate ? name_of(packet.rate) : packet.burst.scheme_name,
        "csi"_a = csi ? py::object(new_vector(csi->size(), csi->data())) : py::none(),
        "best_mcs"_a = name_of(packet.best_rate),
        "clock_ppm"_a = sounding.clock ? std::optional(*sounding.clock * 1e6) : std::nullopt);
}

py::list collect(const std::function<void(const Deliver&)>& receive)
{
    std::vector<KeptPacket> all;
    {
        const py::gil_scoped_release released;
        receive([&](const Packet& packet) { all.emplace_back(packet); });
    }
    py::list packets;
    for (const KeptPacket& kept : all)
        packets.append(fields_of(kept.packet));
    return packets;
}

py::list push(BurstReceiver& receiver, const Array<cfloat>& samples)
{
    const int antennas = receiver.antennas();
    if (samples.ndim() == 2 ? samples.shape(0) != antennas : samples.ndim() != 1 || antennas > 1)
        throw py::value_error(
            antennas == 1 ? "samples must have one dimension, for a link with rx_antennas = 1"
                          : "samples must have the shape (" + std::to_string(antennas) +
                                ", n): a row for each antenna");
    const size_t count = samples.size() / antennas;
    std::array<const cfloat*, max_antennas> rows{};
    for (int antenna = 0; antenna < antennas; ++antenna)
        rows[antenna] = samples.data() + antenna * count;
    return collect([&](const Deliver& to) { receiver.push(rows.data(), count, to); });
}

py::list finish(BurstReceiver& receiver)
{
    return collect([&](const Deliver& to) { receiver.finish(to); });
}

py::list catch_up(BurstReceiver& receiver)
{
    return collect([&](const Deliver& to) {
        while (receiver.is_busy())
            receiver.catch_up(to);
    });
}

// With a tick, the clock moves by that much whenever it is read, which makes a test repeatable.
void limit_effort(BurstReceiver& receiver, double seconds_per_sample, std::optional<double> tick)
{
    const auto ticks = [tick, count = std::make_shared<std::atomic<size_t>>(0)] {
        return *tick * double((*count)++);
    };
    receiver.limit_effort(seconds_per_sample, tick ? ticks : Effort::Clock());
}

// From the values of packet/bank.py.
std::shared_ptr<BurstReceiver> make_receiver(std::shared_ptr<BurstFormat> format,
                                             std::shared_ptr<BurstFormat> scout,
                                             const py::list& models, const py::list& classes,
                                             bool monitor, const py::list& rates,
                                             std::vector<size_t> active_carriers)
{
    require(format != scout, "the scout must be a second instance of the format");
    ChannelBank bank;
    bank.active_carriers = std::move(active_carriers);
    for (const py::handle r : rates)
        bank.rates.push_back(
            {field<std::string>(r, "name"), field<float>(r, "bits"), field<BySnr>(r, "spare")});
    for (const py::handle m : models)
        bank.models.push_back({field<Kernel>(m, "plain"), field<Kernel>(m, "windowed"),
                               field<std::shared_ptr<TurboLoop>>(m, "loop"),
                               field<std::vector<std::shared_ptr<Estimator>>>(m, "estimators"),
                               field<float>(m, "leakage")});
    for (const py::handle c : classes) {
        bank.classes.push_back({field<float>(c, "delay_span"), field<float>(c, "doppler"), {}});
        for (const py::handle a : c.attr("attempts"))
            bank.classes.back().attempts.push_back(
                {field<size_t>(a, "model"), field<int>(a, "advance"),
                 field<float>(a, "least_noise"), field<bool>(a, "keeps_dc"),
                 field<bool>(a, "interpolates"), field<bool>(a, "heeds_errors"),
                 field<bool>(a, "rescues"), field<bool>(a, "trusts_noise")});
    }
    return std::make_shared<BurstReceiver>(std::move(format), std::move(scout), std::move(bank),
                                           monitor);
}

std::shared_ptr<TurboLoop>
make_loop(const std::vector<std::pair<std::shared_ptr<Detector>, std::shared_ptr<Code>>>& pairs,
          int iterations)
{
    std::vector<Scheme> schemes;
    for (const auto& [detector, code] : pairs)
        schemes.push_back({detector, code});
    return std::make_shared<TurboLoop>(std::move(schemes), iterations);
}

std::shared_ptr<Estimator> span_tracker(std::shared_ptr<Estimator> estimator,
                                        std::shared_ptr<Detector> detector,
                                        const Array<cfloat>& window, int stride, int iterations,
                                        bool hurries)
{
    return make_span_tracker({estimator, detector, to_vector(window), stride, iterations, hurries});
}

std::shared_ptr<Estimator> mode_tracker(const Grid& grid, const Array<cfloat>& modes,
                                        const Array<float>& powers, const Array<float>& times,
                                        double window_share, float most_noise, float most_doppler)
{
    return make_mode_tracker(grid, {to_vector(modes), to_vector(powers), to_vector(times),
                                    window_share, most_noise, most_doppler});
}

// Formats' own files may be bound before this one; they need these classes only when called.
const Binding binding([](py::module_& m) {
    py::class_<BurstFormat, std::shared_ptr<BurstFormat>>(m, "BurstFormat");
    py::class_<TurboLoop, std::shared_ptr<TurboLoop>>(m, "TurboLoop")
        .def(py::init(&make_loop), "schemes"_a, "iterations"_a);
    m.attr("LOWEST_SNR_DB") = lowest_snr_db;
    m.attr("SNR_STEPS") = snr_steps;
    m.def("OneTapTracker", make_one_tap_tracker, "grid"_a);
    m.def("ModeTracker", mode_tracker, "grid"_a, "modes"_a, "powers"_a, "times"_a, "window_share"_a,
          "most_noise"_a, "most_doppler"_a);
    m.def("SpanTracker", span_tracker, "estimator"_a, "detector"_a, "window"_a, "stride"_a,
          "iterations"_a, "hurries"_a);
    py::class_<BurstReceiver, std::shared_ptr<BurstReceiver>>(m, "BurstReceiver")
        .def(py::init(&make_receiver), "format"_a.none(false), "scout"_a.none(false), "models"_a,
             "classes"_a, "monitor"_a, "rates"_a = py::list(),
             "active_carriers"_a = std::vector<size_t>())
        .def_property_readonly("headers", &BurstReceiver::headers)
        .def("use_helpers", &BurstReceiver::use_helpers, "helpers"_a)
        .def("limit_effort", limit_effort, "seconds_per_sample"_a, "tick"_a = py::none())
        .def("catch_up", catch_up)
        .def("push", push, "samples"_a)
        .def("finish", finish);
});

} // namespace
} // namespace gr::dispersive::own_file
