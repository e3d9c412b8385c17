#pragma once

#include "bindings/binding.h"
#include "kernels/core/require.h"
#include "kernels/linalg/matrix.h"

namespace gr::dispersive
{

using Table = const Array<cfloat>&;

// One axis gives one row.
inline SplitMatrix to_matrix(Table table)
{
    require(table.ndim() == 1 || table.ndim() == 2, "a table must have one or two axes");
    const int rows = table.ndim() == 2 ? int(table.shape(0)) : 1;
    const int columns = int(table.shape(table.ndim() - 1));
    const cfloat* values = table.data();
    // For a small table, waiting to get the lock back would take longer than the copy.
    std::optional<py::gil_scoped_release> lets_other_designs_run;
    if (table.size() > 1 << 15)
        lets_other_designs_run.emplace();
    return {rows, columns, values};
}

} // namespace gr::dispersive
