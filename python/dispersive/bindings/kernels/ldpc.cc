#include "kernels/code/ldpc/ldpc.h"

#include "bindings/binding.h"
#include "kernels/core/require.h"

namespace gr::dispersive::own_file
{
namespace
{

using Graph = std::shared_ptr<LdpcGraph>;

std::vector<uint8_t> whole_codeword(const LdpcGraph& graph, std::vector<uint8_t> bits)
{
    const int columns = graph.information_columns(), lifting = int(bits.size() / columns);
    require(bits.size() == size_t(columns * lifting_at_least(lifting)),
            "information must fill the graph's columns at one of the lifting sizes");
    bits.resize((columns + graph.rows()) * lifting);
    graph.encode(lifting, graph.rows(), bits.data());
    return bits;
}

const Binding binding([](py::module_& m) {
    py::class_<LdpcGraph, Graph>(m, "LdpcGraph")
        .def(py::init<std::vector<LdpcGraph::Entry>>(), "entries"_a)
        .def("codeword", whole_codeword, "information"_a);
    KernelClass<LdpcCode, Code>(m, "LdpcCode")
        .def(py::init<Graph, Graph, int, int, int>(), "first"_a, "second"_a, "numerator"_a,
             "denominator"_a, "iterations"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
