#include "bindings/call.h"
#include "kernels/burst/transmitter.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#include <gnuradio/dispersive/code.h>
#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>

using namespace gr::dispersive;

namespace
{

Grid make_grid(const Array<float>& is_data, const Array<cfloat>& pilots,
               const Array<cfloat>& points, int frame_symbols)
{
    require(is_data.ndim() == 2, "is_data must have the shape (rows, cells)");
    require(frame_symbols > 0, "frame_symbols must be at least 1");
    return {Layout(int(is_data.shape(1)), to_vector(is_data), to_vector(pilots)),
            Constellation(to_vector(points)), frame_symbols};
}

Port make_port(std::string name, const std::string& dtype, std::vector<size_t> shape, size_t items)
{
    require(items > 0, "items must be at least 1");
    for (const Scalar scalar : {Scalar::byte, Scalar::real, Scalar::complex})
        if (Port port{name, scalar, shape, items}; dtype_of(port).equal(py::dtype(dtype)))
            return port;
    throw py::value_error("dtype must be uint8, float32 or complex64");
}

BandModel make_band_model(int carriers, const Array<cfloat>& colour, float leakage)
{
    require(colour.size() % 2 && colour.size() <= carriers,
            "colour must hold 2 radius + 1 values, at most one per carrier");
    require(leakage >= 0, "leakage must be a power, 0 or more");
    return {carriers, int(colour.size() / 2), to_vector(colour), leakage};
}

void set_noise(Estimator& estimator, const Array<float>& variance)
{
    estimator.set_antenna_noise(to_vector(variance));
}

} // namespace

PYBIND11_MODULE(_kernels, m)
{
    m.def("simd_targets", simd_targets);
    m.def("use_simd_target", use_simd_target, "name"_a);
    m.attr("LLR_LIMIT") = llr_limit;

    py::class_<Port>(m, "Port")
        .def(py::init(&make_port), "name"_a, "dtype"_a, "shape"_a, "items"_a)
        .def_readonly("name", &Port::name)
        .def_readonly("shape", &Port::shape)
        .def_readonly("items", &Port::items)
        .def_readonly("lookahead", &Port::lookahead)
        .def_property_readonly("item_bytes", &Port::item_bytes)
        .def_property_readonly("dtype", dtype_of);
    py::class_<FrameKernel, std::shared_ptr<FrameKernel>>(m, "FrameKernel")
        .def("__call__", call_kernel)
        .def("reset", &FrameKernel::reset)
        .def_readonly("inputs", &FrameKernel::inputs)
        .def_readonly("outputs", &FrameKernel::outputs)
        .def_readwrite("batch_frames", &FrameKernel::batch_frames)
        .def_readonly("flush_frames", &FrameKernel::flush_frames);

    py::class_<Grid>(m, "Grid").def(py::init(&make_grid), "is_data"_a, "pilots"_a, "points"_a,
                                    "frame_symbols"_a);
    py::class_<BandModel>(m, "BandModel")
        .def(py::init(&make_band_model), "carriers"_a, "colour"_a, "leakage"_a);
    KernelClass<Detector>(m, "Detector").doc() = "observations, channel, noise, [prior]";
    KernelClass<Estimator>(m, "Estimator").def("set_noise", set_noise, "variance"_a);
    py::class_<Code, std::shared_ptr<Code>>(m, "Code").def("payload_bytes", &Code::payload_bytes,
                                                           "bits"_a);
    py::class_<BurstTransmitter, std::shared_ptr<BurstTransmitter>>(m, "BurstTransmitter");

    Binding::add_all(m);
}
