#include "kernels/core/buffer.h"

#include <sys/mman.h>

#include <complex>
#include <new>

// For the bindings.
template class std::vector<std::complex<float>>;
template class std::vector<float, gr::dispersive::AlignedAllocator<float>>;
template class std::vector<std::complex<float>,
                           gr::dispersive::AlignedAllocator<std::complex<float>>>;

namespace gr::dispersive
{
namespace
{

constexpr size_t huge_page = size_t(2) << 20;

std::align_val_t alignment(size_t bytes)
{
    return std::align_val_t(bytes >= huge_page ? huge_page : max_lanes * sizeof(float));
}

} // namespace

void* allocate_aligned(size_t bytes)
{
    void* memory = operator new(bytes, alignment(bytes));
#ifdef MADV_HUGEPAGE
    if (bytes >= huge_page)
        madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
}

void free_aligned(void* memory, size_t bytes) { operator delete(memory, alignment(bytes)); }

} // namespace gr::dispersive
