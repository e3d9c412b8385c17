#include "bindings/binding.h"
#include "kernels/estimate/space_time/estimator.h"
#include "kernels/detect/space_time/fft_detector.h"
#include "kernels/detect/space_time/lmmse.h"

namespace gr::dispersive::own_file
{
namespace
{

SpaceTimeCode make_code(int bins, int length, int doppler_guard, int delay_guard, int rx_antennas,
                        const Array<int>& design, const Array<cfloat>& vectors)
{
    return {bins,
            length,
            doppler_guard,
            delay_guard,
            rx_antennas,
            to_vector(design),
            to_vector(vectors)};
}

auto make_lmmse(const Grid& grid, const SpaceTimeCode& code, float leakage, float tolerance,
                int max_steps)
{
    return std::make_shared<SpaceTimeLmmse>(grid, code, leakage, Convergence{tolerance, max_steps});
}

auto make_estimator(const Grid& grid, const SpaceTimeCode& code, int spacing,
                    const Array<cfloat>& functions, const Array<float>& variances, float missed,
                    float leakage, float noise)
{
    require(functions.ndim() == 2, "functions must have the shape (knots, size)");
    const TapBasis basis{spacing, int(functions.shape(1)), to_vector(functions),
                         to_vector(variances), missed};
    return std::make_shared<SpaceTimeEstimator>(grid, code, basis, leakage, noise);
}

const Binding binding([](py::module_& m) {
    py::class_<SpaceTimeCode>(m, "SpaceTimeCode")
        .def(py::init(&make_code), "bins"_a, "length"_a, "doppler_guard"_a, "delay_guard"_a,
             "rx_antennas"_a, "design"_a, "vectors"_a);
    m.def("SpaceTimeModulator", make_space_time_modulator, "code"_a, "timing"_a);
    m.def("SpaceTimeDemodulator", make_space_time_demodulator, "code"_a, "timing"_a);
    KernelClass<SpaceTimeKnownChannel>(m, "SpaceTimeKnownChannel")
        .def(py::init<const SpaceTimeCode&, int, int, float>(), "code"_a, "timing"_a, "taps"_a,
             "noise"_a)
        .def("set_noise", &SpaceTimeKnownChannel::set_noise, "variance"_a);
    KernelClass<SpaceTimeFft, Detector>(m, "SpaceTimeFft")
        .def(py::init<const Grid&, const SpaceTimeCode&, float, bool>(), "grid"_a, "code"_a,
             "leakage"_a, "zero_forcing"_a);
    KernelClass<SpaceTimeLmmse, Detector>(m, "SpaceTimeLmmse")
        .def(py::init(&make_lmmse), "grid"_a, "code"_a, "leakage"_a, "tolerance"_a, "max_steps"_a)
        .def("counters", [](const SpaceTimeLmmse& detector) {
            return py::dict("symbols"_a = detector.symbols.load(),
                            "steps"_a = detector.steps.load());
        });
    KernelClass<SpaceTimeEstimator, Estimator>(m, "SpaceTimeEstimator")
        .def(py::init(&make_estimator), "grid"_a, "code"_a, "spacing"_a, "functions"_a,
             "variances"_a, "missed"_a, "leakage"_a, "noise"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
