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
    return {table.ndim() == 2 ? int(table.shape(0)) : 1, int(table.shape(table.ndim() - 1)),
            table.data()};
}

} // namespace gr::dispersive
