#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <cstring>
#include <map>

// The bindings are not optimised, and would copy and destroy tables one call a value.
extern template class std::vector<std::complex<float>>;
extern template class std::vector<float, gr::dispersive::AlignedAllocator<float>>;
extern template class std::vector<std::complex<float>,
                                  gr::dispersive::AlignedAllocator<std::complex<float>>>;

namespace gr::dispersive
{

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// Flattened in C order.
template <class T>
std::vector<T> to_vector(const Array<T>& array)
{
    std::vector<T> values(array.size());
    if (!values.empty())
        std::memcpy(values.data(), array.data(), values.size() * sizeof(T));
    return values;
}

template <class T>
T field(const py::handle& object, const char* name)
{
    return object.attr(name).cast<T>();
}

template <class T>
std::vector<T> array_field(const py::handle& object, const char* name)
{
    return to_vector(Array<T>(object.attr(name)));
}

template <class Kernel, class Base = FrameKernel>
using KernelClass = py::class_<Kernel, Base, std::shared_ptr<Kernel>>;

inline py::dtype dtype_of(const Port& port)
{
    return port.scalar == Scalar::complex ? py::dtype::of<cfloat>()
           : port.scalar == Scalar::real  ? py::dtype::of<float>()
                                          : py::dtype::of<uint8_t>();
}

inline std::vector<size_t> array_shape(const Port& port, size_t items)
{
    std::vector<size_t> shape{items};
    shape.insert(shape.end(), port.shape.begin(), port.shape.end());
    return shape;
}

// pybind11 before 2.12 misreads item sizes under NumPy 2, and its arrays of a given count get a
// stride of 0. These three do not depend on it.
template <class T>
Array<T> new_vector(size_t count, const T* values = nullptr)
{
    return Array<T>(std::vector<size_t>{count}, values);
}

inline py::array new_array(const Port& port, size_t items)
{
    const std::vector<size_t> shape = array_shape(port, items);
    std::vector<size_t> strides(shape.size(),
                                port.item_bytes() / std::max<size_t>(port.item_scalars(), 1));
    for (size_t axis = shape.size() - 1; axis > 0; --axis)
        strides[axis - 1] = strides[axis] * shape[axis];
    return py::array(dtype_of(port), shape, strides);
}

inline size_t bytes_in(const py::array& array) { return array.attr("nbytes").cast<size_t>(); }

// Each source file adds its classes with `const Binding binding([](py::module_& m) { ... });`.
// All of it goes into the namespace own_file, since several files are compiled as one.
// The functions run in the order of their files' names, after the module's own file.
struct Binding {
    using Function = void (*)(py::module_&);

    explicit Binding(Function function, const char* file = __builtin_FILE())
    {
        all()[file] = function;
    }

    static void add_all(py::module_& module)
    {
        for (const auto& [file, function] : all())
            function(module);
    }

private:
    static std::map<std::string, Function>& all()
    {
        static std::map<std::string, Function> functions;
        return functions;
    }
};

} // namespace gr::dispersive
