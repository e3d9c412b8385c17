#include "kernels/detect/tree/tree_search.h"

#include "bindings/binding.h"
#include "kernels/core/require.h"

#include <map>

namespace gr::dispersive::own_file
{
namespace
{

std::shared_ptr<TreeSearch> make_tree_search(const Grid& grid, const BandModel& model,
                                             const std::string& search, int survivors,
                                             float threshold, const Array<float>& threshold_curve,
                                             float bias, int work_limit, bool ordering)
{
    const std::map<std::string, Search> searches{{"m", Search::m},
                                                 {"t", Search::t},
                                                 {"adaptive-t", Search::adaptive_t},
                                                 {"fano", Search::fano},
                                                 {"sphere", Search::sphere}};
    require(searches.count(search), "search must be m, t, adaptive-t, fano or sphere");
    return std::make_shared<TreeSearch>(grid, model,
                                        SearchSettings{searches.at(search), survivors, threshold,
                                                       to_vector(threshold_curve), bias, work_limit,
                                                       ordering});
}

py::dict counters(const TreeSearch& detector)
{
    const SearchCounters totals = detector.counters();
    return py::dict("symbols"_a = totals.symbols, "operations"_a = totals.operations,
                    "survivors"_a = totals.survivors, "work_limit_hits"_a = totals.work_limit_hits);
}

py::tuple factorise(const Grid& grid, const BandModel& model, const Array<cfloat>& observations,
                    const Array<cfloat>& band, float noise)
{
    TreeSearch detector(grid, model, {Search::m, 1, 1, {}, 0, 1, true});
    require(size_t(observations.size()) == detector.observation_size() &&
                size_t(band.size()) == detector.channel_size(),
            "observations and band must be those of one symbol");
    Array<cfloat> factor({model.carriers, 4 * model.radius + 2});
    const int row = 0;
    const int first = detector.factorise(
        {1, &row, observations.data(), band.data(), &noise, nullptr, nullptr, nullptr},
        factor.mutable_data());
    return py::make_tuple(factor, first);
}

const Binding binding([](py::module_& m) {
    KernelClass<TreeSearch, Detector>(m, "TreeSearch")
        .def(py::init(&make_tree_search), "grid"_a, "model"_a, "search"_a, "survivors"_a,
             "threshold"_a, "threshold_curve"_a, "bias"_a, "work_limit"_a, "ordering"_a)
        .def("counters", counters);
    m.def("gdfe_factor", factorise, "grid"_a, "model"_a, "observations"_a, "band"_a, "noise"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
