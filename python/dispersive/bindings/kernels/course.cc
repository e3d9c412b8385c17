#include "bindings/binding.h"
#include "kernels/burst/course/bend.h"
#include "kernels/burst/course/drift.h"
#include "kernels/burst/course/prefix_follower.h"
#include "kernels/burst/course/slide.h"
#include "kernels/burst/course/straightener.h"
#include "kernels/core/require.h"

namespace gr::dispersive::own_file
{
namespace
{

Array<cfloat> straightened(const Array<cfloat>& samples, double width, cfloat dc, int pivot,
                           double frequency, double clock, double drift, int first, size_t count)
{
    require(std::abs(clock) <= 0.05 && width > 0, "clock must be within 0.05, and width above 0");
    Array<cfloat> out = new_vector<cfloat>(count);
    Straightener straighten(width);
    straighten(samples.data(), samples.size(), dc, {pivot, frequency, clock, drift}, first, count,
               out.mutable_data());
    return out;
}

void check(const Array<cfloat>& responses)
{
    require(responses.ndim() == 3 && responses.shape(1) >= 2 && responses.shape(2) >= 1,
            "responses must have the shape (antennas, count, size), with a count of 2 or more");
}

double slide(const Array<cfloat>& responses, int width, double range)
{
    check(responses);
    require(width >= 1 && width <= responses.shape(2) && range > 0 && range <= responses.shape(2),
            "width and range must be above 0, and at most the responses' size");
    SlideMeter meter(int(responses.shape(2)), width);
    meter.reset(int(responses.shape(1)));
    for (int antenna = 0; antenna < responses.shape(0); ++antenna)
        meter.add_antenna(responses.data() + antenna * responses.shape(1) * responses.shape(2));
    return meter.slide(range);
}

std::pair<double, double> ramp(const Array<cfloat>& responses, double lead, double at_head)
{
    check(responses);
    require(lead >= 0 && std::isfinite(lead), "lead must be 0 or more");
    DriftMeter meter;
    meter.reset(int(responses.shape(1)));
    for (int antenna = 0; antenna < responses.shape(0); ++antenna)
        meter.add_antenna(responses.data() + antenna * responses.shape(1) * responses.shape(2),
                          int(responses.shape(2)));
    const Ramp found = meter.ramp(lead, at_head);
    return {found.offset, found.slope};
}

Array<cfloat> unbent(const Array<cfloat>& samples, const std::vector<double>& frequencies,
                     const std::vector<double>& trust, int first, int spacing, cfloat dc)
{
    require(!trust.empty() && trust.size() == frequencies.size() && first >= 0 && spacing > 0,
            "each frequency needs a trust, first must be 0 or more, and spacing above 0");
    Array<cfloat> out = new_vector(samples.size(), samples.data());
    unbend(smoothed(frequencies, trust), first, spacing, dc, out.mutable_data(), samples.size());
    return out;
}

// The clock error, and the frame without it. Then the frame without a straight drift too, and
// without a bent one, or None where it has no such drift.
py::tuple follow_prefixes(const Array<cfloat>& samples, int carriers, int guard, int lowest,
                          int highest, double max_clock, int start, int pivot, int symbols,
                          double offset)
{
    require(samples.ndim() == 2 && samples.shape(0) >= 1 && samples.shape(0) <= max_antennas,
            "samples must have the shape (antennas, n), with 1 to 4 antennas");
    require(guard >= 2 && lowest <= highest && highest - lowest < carriers && symbols >= 1,
            "there must be a guard of 2 or more, a band among the carriers, and a symbol");
    require(max_clock > 0 && max_clock <= 0.05, "max_clock must be above 0, and at most 0.05");
    const size_t antennas = samples.shape(0), size = samples.shape(1);
    const size_t count = size_t(symbols) * (size_t(carriers) + guard);
    const Stretch arrived{{samples.data(), size, int(antennas)}, 0, size};
    Burst burst{};
    burst.frame_start = start;
    burst.payload_start = 2 * int64_t(pivot) - start;
    burst.symbols = symbols;
    burst.sounding.doppler.offset = offset;
    PrefixFollower follower({carriers, guard, lowest, highest}, max_clock);
    Array<cfloat> steady({antennas, count});
    follower.follow_clock(burst, arrived, count, steady.mutable_data());
    const auto without = [&](Drift drift) -> py::object {
        Array<cfloat> out({antennas, count});
        if (!follower.follow_drift(drift, burst, arrived, count, out.mutable_data()))
            return py::none();
        return std::move(out);
    };
    return py::make_tuple(*burst.sounding.clock, steady, without(Drift::straight),
                          without(Drift::bent));
}

const Binding binding([](py::module_& m) {
    m.def("straightened", straightened, "samples"_a, "width"_a, "dc"_a, "pivot"_a, "frequency"_a,
          "clock"_a, "drift"_a, "first"_a, "count"_a);
    m.def("unbent", unbent, "samples"_a, "frequencies"_a, "trust"_a, "first"_a, "spacing"_a,
          "dc"_a);
    m.def("follow_prefixes", follow_prefixes, "samples"_a, "carriers"_a, "guard"_a, "lowest"_a,
          "highest"_a, "max_clock"_a, "start"_a, "pivot"_a, "symbols"_a, "offset"_a);
    m.def("slide", slide, "responses"_a, "width"_a, "reach"_a);
    m.def("ramp", ramp, "responses"_a, "lead"_a, "at_head"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
