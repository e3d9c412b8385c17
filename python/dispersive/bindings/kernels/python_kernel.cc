#include "bindings/binding.h"

#include <cstring>

namespace gr::dispersive
{
namespace
{

// A Python function behind ports, so that the same C++ block can run a kernel or its NumPy twin.
class PythonKernel : public FrameKernel
{
public:
    PythonKernel(const FrameKernel& like, py::object twin) : twin_(std::move(twin))
    {
        FrameKernel::operator=(like);
    }

    PythonKernel(std::vector<Port> in, std::vector<Port> out, py::object function)
        : twin_(std::move(function))
    {
        inputs = std::move(in);
        outputs = std::move(out);
    }

    ~PythonKernel() override
    {
        if (!Py_IsInitialized()) {
            twin_.release();
            return;
        }
        const py::gil_scoped_acquire gil;
        twin_ = py::object();
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const py::gil_scoped_acquire gil;
        try {
            store(frames, twin_(*copies(frames, in)), out);
        } catch (const py::error_already_set& failure) {
            throw std::runtime_error(failure.what());
        }
    }

    void reset() override
    {
        const py::gil_scoped_acquire gil;
        if (py::hasattr(twin_, "reset"))
            twin_.attr("reset")();
    }

    const py::object& twin() const { return twin_; }

private:
    py::list copies(size_t frames, const void* const* in) const
    {
        py::list arrays;
        for (size_t i = 0; i < inputs.size(); ++i) {
            const Port& port = inputs[i];
            if (!in[i]) {
                arrays.append(py::none());
                continue;
            }
            py::array copy = new_array(port, frames * port.items + port.lookahead);
            std::memcpy(copy.mutable_data(), in[i], bytes_in(copy));
            arrays.append(copy);
        }
        return arrays;
    }

    void store(size_t frames, const py::object& returned, void* const* out) const
    {
        const py::tuple results =
            outputs.size() == 1 ? py::make_tuple(returned) : py::tuple(returned);
        const py::object contiguous = py::module_::import("numpy").attr("ascontiguousarray");
        for (size_t i = 0; i < outputs.size(); ++i) {
            if (!out[i])
                continue;
            const py::array result = contiguous(results[i], dtype_of(outputs[i]));
            if (bytes_in(result) != frames * outputs[i].frame_bytes())
                throw std::runtime_error(outputs[i].name + " came back with the wrong size");
            std::memcpy(out[i], result.data(), bytes_in(result));
        }
    }

    py::object twin_;
};

const Binding binding([](py::module_& m) {
    KernelClass<PythonKernel>(m, "PythonKernel")
        .def(py::init<const FrameKernel&, py::object>(), "like"_a, "twin"_a)
        .def(py::init<std::vector<Port>, std::vector<Port>, py::object>(), "inputs"_a, "outputs"_a,
             "function"_a)
        // Setters and counters are the twin's.
        .def("__getattr__", [](const PythonKernel& kernel, const py::str& name) {
            return py::object(kernel.twin().attr(name));
        });
});

} // namespace
} // namespace gr::dispersive
