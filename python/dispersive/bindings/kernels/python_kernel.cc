#include "bindings/kernels/python_object.h"

namespace gr::dispersive::own_file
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

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const py::gil_scoped_acquire gil;
        py::list arrays;
        for (size_t i = 0; i < inputs.size(); ++i)
            arrays.append(
                copy_of(inputs[i], in[i], 0, frames * inputs[i].items + inputs[i].lookahead));
        const py::object returned = twin()(*arrays);
        const py::tuple results =
            outputs.size() == 1 ? py::make_tuple(returned) : py::tuple(returned);
        for (size_t i = 0; i < outputs.size(); ++i)
            if (out[i])
                store(results[i], outputs[i], out[i], 0, frames * outputs[i].items);
    }

    void reset() override
    {
        const py::gil_scoped_acquire gil;
        if (py::hasattr(twin(), "reset"))
            twin().attr("reset")();
    }

    const py::object& twin() const { return *twin_; }

private:
    const HeldObject twin_;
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
} // namespace gr::dispersive::own_file
