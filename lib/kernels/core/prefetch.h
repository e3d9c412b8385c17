#pragma once

#include <cstddef>

namespace gr::dispersive
{

// Long symbols outgrow the cache, so passes over them ask for their data this many rows ahead.
constexpr int prefetch_rows = 8;

template <class Value>
inline __attribute__((always_inline)) void prefetch(const Value* first, size_t count)
{
#pragma GCC unroll 32
    for (size_t byte = 0; byte < count * sizeof(Value); byte += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(first) + byte, 0, 2);
}

} // namespace gr::dispersive
