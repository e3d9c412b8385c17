#pragma once

#include "bindings/binding.h"

namespace gr::dispersive
{

// kernel(*arrays): one array (items, *shape) per input port, or None for an optional one.
// Returns an array per output port, as a tuple where there are several.
py::object call_kernel(FrameKernel& kernel, const py::args& arrays);

// The same checks for one port's array.
py::array checked_array(const Port& port, const py::handle& given);

} // namespace gr::dispersive
