#include "bindings/binding.h"
#include "kernels/burst/interference/excisor.h"
#include "kernels/burst/interference/noisy_carriers.h"
#include "kernels/core/require.h"

namespace gr::dispersive::own_file
{
namespace
{

std::pair<Array<cfloat>, Losses> clean(Excisor& excisor, const Array<cfloat>& samples, bool faint,
                                       size_t longest_crash)
{
    std::vector<cfloat> out(samples.size());
    Losses losses;
    excisor.clean(samples.data(), out.size(), faint, longest_crash, out.data(), losses);
    return {new_vector(out.size(), out.data()), losses};
}

bool suspects(Excisor& excisor, const Array<cfloat>& samples)
{
    return excisor.loudness(samples.data(), samples.size()).is_uneven ||
           excisor.has_peak(samples.data(), samples.size());
}

Array<float> as_noise(const Losses& losses, int64_t first, size_t period, int symbols, int carriers,
                      double offset)
{
    require(period > 0 && symbols > 0 && carriers > 0,
            "period, symbols and carriers must be at least 1");
    std::vector<float> noise(size_t(symbols) * carriers);
    losses.as_noise(first, period, symbols, carriers, offset, carriers, noise.data());
    return new_vector(noise.size(), noise.data());
}

std::vector<float> noisy_carriers(const Grid& grid, const Array<cfloat>& estimates)
{
    require(estimates.ndim() == 2 && estimates.shape(1) == grid.layout.cells,
            "estimates must have the shape (symbols, cells)");
    return find_noisy_carriers(grid, int(estimates.shape(0)), estimates.data());
}

const Binding binding([](py::module_& m) {
    m.def("find_noisy_carriers", noisy_carriers, "grid"_a, "estimates"_a);
    py::class_<Losses>(m, "Losses")
        .def_readonly("tones", &Losses::tones)
        .def("as_noise", as_noise, "first"_a, "period"_a, "symbols"_a, "carriers"_a, "offset"_a);
    py::class_<Excisor>(m, "Excisor")
        .def(py::init<int, const std::vector<size_t>&>(), "carriers"_a, "band"_a)
        .def("suspects", suspects, "samples"_a)
        .def("clean", clean, "samples"_a, "faint"_a, "longest_crash"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
