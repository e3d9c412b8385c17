#pragma once

#include "bindings/binding.h"
#include "kernels/burst/front/front_end.h"

namespace gr::dispersive
{

// From a Plan of design/front_end.py.
inline FrontEndPlan plan_of(const py::object& plan)
{
    const auto real = [&](const char* name) { return plan.attr(name).cast<double>(); };
    const auto whole = [&](const char* name) { return plan.attr(name).cast<int>(); };
    return {size_t(whole("dc_block")),
            real("harmful_dc"),
            plan.attr("mirrors").cast<bool>(),
            real("shift_before"),
            real("step"),
            real("flat"),
            real("stop"),
            real("shift_after"),
            whole("carriers"),
            whole("lowest"),
            whole("highest")};
}

} // namespace gr::dispersive
