#include "bindings/call.h"

#include <mutex>
#include <set>

namespace gr::dispersive
{
namespace
{

std::string text(const py::handle& value) { return py::str(value); }

size_t count_frames(const Port& port, size_t items)
{
    if (items < port.lookahead || (items - port.lookahead) % port.items)
        throw py::value_error(
            port.name + " must hold whole frames of " + std::to_string(port.items) + " items" +
            (port.lookahead ? " and " + std::to_string(port.lookahead) + " more" : "") + ", not " +
            std::to_string(items));
    return (items - port.lookahead) / port.items;
}

// A kernel owns its workspace, so a second thread must be turned away. Guarded by the GIL.
class Exclusive
{
public:
    explicit Exclusive(const FrameKernel& kernel) : kernel_(&kernel)
    {
        if (!busy.insert(kernel_).second)
            throw std::runtime_error(
                "this kernel is in use by another thread; make one per thread");
    }
    ~Exclusive() { busy.erase(kernel_); }

private:
    static inline std::set<const FrameKernel*> busy;
    const FrameKernel* kernel_;
};

py::array converted(const Port& port, const py::handle& given)
{
    // NumPy's own functions would take longer than a kernel does on a short frame.
    if (py::isinstance<py::array>(given)) {
        const auto array = py::reinterpret_borrow<py::array>(given);
        constexpr int ready = py::array::c_style | int(py::detail::npy_api::NPY_ARRAY_ALIGNED_);
        if (array.dtype().is(dtype_of(port)) && (array.flags() & ready) == ready)
            return array;
    }
    const py::module_ numpy = py::module_::import("numpy");
    const py::array raw = numpy.attr("asarray")(given);
    const std::string kinds = port.scalar == Scalar::complex ? "cfiu"
                              : port.scalar == Scalar::real  ? "fiu"
                                                             : "u";
    if (kinds.find(raw.dtype().kind()) == kinds.npos ||
        (port.scalar == Scalar::byte && bytes_in(raw) != size_t(raw.size())))
        throw py::type_error(port.name + " must hold " + text(dtype_of(port)) + ", not " +
                             text(raw.dtype()));
    return numpy.attr("require")(raw, dtype_of(port), "CA");
}

} // namespace

py::array checked_array(const Port& port, const py::handle& given)
{
    const py::array array = converted(port, given);
    const std::vector<size_t> shape(array.shape(), array.shape() + array.ndim());
    if (shape.empty() || shape != array_shape(port, shape[0])) {
        std::string wanted = "(items";
        for (const size_t extent : port.shape)
            wanted += ", " + std::to_string(extent);
        throw py::value_error(port.name + " must have the shape " + wanted + "), not " +
                              text(array.attr("shape")));
    }
    if (port.scalar != Scalar::byte && !all_finite(static_cast<const float*>(array.data()),
                                                   shape[0] * port.item_bytes() / sizeof(float)))
        throw py::value_error(port.name + " holds NaN or infinity");
    return array;
}

py::object call_kernel(FrameKernel& kernel, const py::args& arrays)
{
    if (arrays.size() > kernel.inputs.size())
        throw py::type_error("this kernel takes at most " + std::to_string(kernel.inputs.size()) +
                             " arrays");
    std::vector<py::array> held;
    std::vector<const void*> in(kernel.inputs.size());
    size_t frames = 0;
    for (size_t i = 0; i < in.size(); ++i) {
        const Port& port = kernel.inputs[i];
        if (i >= arrays.size() || arrays[i].is_none()) {
            if (!port.optional)
                throw py::type_error(port.name + " is missing");
            continue;
        }
        held.push_back(checked_array(port, arrays[i]));
        in[i] = held.back().data();
        const size_t count = count_frames(port, held.back().shape(0));
        if (i && count != frames)
            throw py::value_error(port.name + " holds " + std::to_string(count) + " frames, but " +
                                  kernel.inputs[0].name + " holds " + std::to_string(frames));
        frames = count;
    }

    py::tuple results(kernel.outputs.size());
    std::vector<void*> out;
    for (const Port& port : kernel.outputs) {
        py::array result = new_array(port, frames * port.items);
        results[out.size()] = result;
        out.push_back(result.mutable_data());
    }
    if (frames) {
        const Exclusive use(kernel);
        const py::gil_scoped_release release;
        kernel.process(frames, in.data(), out.data());
    }
    return out.size() == 1 ? py::object(results[0]) : py::object(results);
}

} // namespace gr::dispersive
