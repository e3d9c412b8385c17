#include "bindings/binding.h"
#include "kernels/burst/fit/doppler_fit.h"
#include "kernels/burst/fit/fraction_fit.h"
#include "kernels/core/require.h"

namespace gr::dispersive::own_file
{
namespace
{

Probe make_probe(int spacing, float weight, const Array<float>& profiles,
                 const Array<float>& strays, const Array<float>& precisions,
                 const Array<float>& log_determinants)
{
    return {spacing,
            weight,
            to_vector(profiles),
            to_vector(strays),
            to_vector(precisions),
            to_vector(log_determinants)};
}

FitDesign make_design(int shapes, int reach, std::vector<std::vector<float>> offsets, Probe head,
                      Probe pilots, const Array<cfloat>& path_modes)
{
    FitDesign design{shapes,
                     reach,
                     std::move(offsets),
                     std::move(head),
                     std::move(pilots),
                     to_vector(path_modes)};
    design.check();
    return design;
}

// rows (antennas, count, size) are circular, with noise of power 1.
Responses responses_of(const Array<cfloat>& rows, double offset)
{
    require(rows.ndim() == 3 && rows.size() > 0,
            "responses must have the shape (antennas, count, delays)");
    const int size = int(rows.shape(2));
    Responses responses;
    responses.reset(int(rows.shape(1)), (size - 1) / 2, offset);
    for (py::ssize_t antenna = 0; antenna < rows.shape(0); ++antenna)
        responses.add_antenna(rows.data(antenna), size, 0, 1);
    return responses;
}

// Shape, timing, spectrum and offset. The head was measured at an offset of 0, the pilots at
// `guess`.
std::tuple<int, int, int, double> fit_class(const FitDesign& design, const Array<cfloat>& head,
                                            const Array<cfloat>& pilots, double spread,
                                            double guess)
{
    const Responses of_head = responses_of(head, 0), of_pilots = responses_of(pilots, guess);
    const std::array<Evidence, 2> evidence{{{design.head, of_head}, {design.pilots, of_pilots}}};
    const DelayFit delays = DelayFitter().fit(design, evidence, spread);
    const DopplerFit doppler = DopplerFitter().fit(design, evidence, guess, delays);
    return {delays.shape, delays.timing, doppler.spectrum, doppler.offset};
}

float fit_fraction(const FitDesign& design, const Array<cfloat>& spectra, int size, int timing)
{
    require(spectra.ndim() == 2 && spectra.size() > 0 && size > 0 &&
                design.path_modes.size() % spectra.shape(1) == 0,
            "spectra must have the shape (responses, the design's bins)");
    Responses head;
    head.spectra() = {size, int(spectra.shape(1)), 0, to_vector(spectra)};
    return fraction_of_timing(design, head, timing);
}

const Binding binding([](py::module_& m) {
    py::class_<Probe>(m, "Probe")
        .def(py::init(&make_probe), "spacing"_a, "weight"_a, "profiles"_a, "strays"_a,
             "precisions"_a, "log_determinants"_a);
    py::class_<FitDesign>(m, "FitDesign")
        .def(py::init(&make_design), "shapes"_a, "reach"_a, "offsets"_a, "head"_a, "pilots"_a,
             "path_modes"_a)
        .def("fit_class", fit_class, "head"_a, "pilots"_a, "spread"_a, "guess"_a)
        .def("fit_fraction", fit_fraction, "spectra"_a, "size"_a, "timing"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
