#include "bindings/binding.h"
#include "blocks/elastic_block.h"

namespace gr::dispersive::own_file
{
namespace
{

const Binding binding([](py::module_& m) {
    py::class_<ElasticBlock, FrameBlock, std::shared_ptr<ElasticBlock>>(m, "ElasticBlock")
        .def(py::init([](const std::string& name, std::shared_ptr<FrameKernel> kernel) {
                 return gnuradio::make_block_sptr<ElasticBlock>(name, std::move(kernel));
             }),
             "name"_a, "kernel"_a.none(false))
        .def("error", &ElasticBlock::error);
});

} // namespace
} // namespace gr::dispersive::own_file
