#include "bindings/binding.h"

#include <gnuradio/dispersive/frame_block.h>

using namespace gr::dispersive;

PYBIND11_MODULE(_blocks, m)
{
    // These bind the base classes.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.dispersive._kernels");

    py::class_<FrameBlock, gr::block, gr::basic_block, std::shared_ptr<FrameBlock>>(m, "FrameBlock")
        .def(py::init([](const std::string& name, std::shared_ptr<FrameKernel> kernel) {
                 return gnuradio::make_block_sptr<FrameBlock>(name, std::move(kernel));
             }),
             "name"_a, "kernel"_a.none(false))
        .def("error", &FrameBlock::error);

    Binding::add_all(m);
}
