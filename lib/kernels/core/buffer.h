#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace gr::dispersive
{

// The most float lanes of any SIMD target. Workspaces are sized for it.
constexpr int max_lanes = 16;

constexpr size_t round_up(size_t value, size_t step) { return (value + step - 1) / step * step; }

template <class T>
struct AlignedAllocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{max_lanes * sizeof(float)};

    AlignedAllocator() = default;
    template <class U>
    AlignedAllocator(const AlignedAllocator<U>&)
    {
    }
    T* allocate(size_t count)
    {
        return static_cast<T*>(operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* memory, size_t) { operator delete(memory, alignment); }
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
