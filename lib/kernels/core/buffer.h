#pragma once

#include "kernels/core/integers.h"

#include <vector>

namespace gr::dispersive
{

// The most float lanes of any SIMD target. Workspaces are sized for it.
constexpr int max_lanes = 16;

// Aligned for any vector. Large blocks ask for huge pages, which long symbols' passes need.
void* allocate_aligned(size_t bytes);
void free_aligned(void* memory, size_t bytes);

template <class T>
struct AlignedAllocator {
    using value_type = T;

    AlignedAllocator() = default;
    template <class U>
    AlignedAllocator(const AlignedAllocator<U>&)
    {
    }
    T* allocate(size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
    void deallocate(T* memory, size_t count) { free_aligned(memory, count * sizeof(T)); }
    bool operator==(const AlignedAllocator&) const { return true; }
    bool operator!=(const AlignedAllocator&) const { return false; }
};

template <class T>
using Buffer = std::vector<T, AlignedAllocator<T>>;

// Workspaces only grow, so a steady stream allocates nothing.
template <class Vector>
auto* at_least(Vector& workspace, size_t size)
{
    if (workspace.size() < size)
        workspace.resize(size);
    return workspace.data();
}

} // namespace gr::dispersive
