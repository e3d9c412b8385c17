// What the kernels that call Python share. All but the destructor need the GIL.
#pragma once

#include "bindings/binding.h"

#include <cstring>

namespace gr::dispersive
{

// A reference that any thread may drop, even after Python has ended.
class HeldObject
{
public:
    explicit HeldObject(py::object object) : object_(std::move(object)) {}
    HeldObject(const HeldObject&) = delete;

    ~HeldObject()
    {
        if (!Py_IsInitialized()) {
            object_.release();
            return;
        }
        const py::gil_scoped_acquire gil;
        object_ = py::object();
    }

    const py::object& operator*() const { return object_; }
    const py::object* operator->() const { return &object_; }

private:
    py::object object_;
};

// Items of a port, from `first` on; None for null. A copy, since Python may keep or change it.
inline py::object copy_of(const Port& port, const void* data, size_t first, size_t items)
{
    if (!data)
        return py::none();
    py::array copy = new_array(port, items);
    std::memcpy(copy.mutable_data(), static_cast<const char*>(data) + first * port.item_bytes(),
                bytes_in(copy));
    return copy;
}

// The reverse; null takes nothing.
inline void store(const py::object& values, const Port& port, void* data, size_t first,
                  size_t items)
{
    if (!data)
        return;
    const py::array array =
        py::module_::import("numpy").attr("ascontiguousarray")(values, dtype_of(port));
    if (bytes_in(array) != items * port.item_bytes())
        throw std::runtime_error(port.name + " came back with the wrong size");
    std::memcpy(static_cast<char*>(data) + first * port.item_bytes(), array.data(),
                bytes_in(array));
}

} // namespace gr::dispersive
