#include "bindings/front_end_plan.h"
#include "kernels/burst/receiver.h"
#include "kernels/core/require.h"

namespace gr::dispersive::own_file
{
namespace
{

std::shared_ptr<FrontEnd> make_front_end(const py::object& plan, int antennas)
{
    return std::make_shared<FrontEnd>(plan_of(plan), antennas);
}

void use_front_end(BurstReceiver& receiver, const py::object& plan)
{
    receiver.use_front_end(plan_of(plan));
}

Array<cfloat> push(FrontEnd& front_end, const Array<cfloat>& samples, bool ends)
{
    require(samples.ndim() == 2 && samples.shape(0) == front_end.antennas,
            "samples must have the shape (antennas, n)");
    Piece piece{{}, size_t(samples.shape(1))};
    for (int antenna = 0; antenna < front_end.antennas; ++antenna)
        piece.rows[antenna] = samples.data() + antenna * piece.count;
    piece = front_end.push(piece, ends);
    Array<cfloat> out(std::vector<size_t>{size_t(front_end.antennas), piece.count});
    for (int antenna = 0; antenna < front_end.antennas; ++antenna)
        std::copy_n(piece.rows[antenna], piece.count, out.mutable_data() + antenna * piece.count);
    if (ends)
        front_end.reset();
    return out;
}

const Binding binding([](py::module_& m) {
    py::class_<FrontEnd, std::shared_ptr<FrontEnd>>(m, "FrontEnd")
        .def(py::init(&make_front_end), "plan"_a, "antennas"_a = 1)
        .def("push", push, "samples"_a, "ends"_a = false);
    m.def("use_front_end", use_front_end, "receiver"_a, "plan"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
