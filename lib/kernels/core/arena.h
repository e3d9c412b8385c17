#pragma once

#include "kernels/core/buffer.h"

#if defined(__SANITIZE_ADDRESS__)
#define DISPERSIVE_ASAN
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define DISPERSIVE_ASAN
#endif
#endif

#ifdef DISPERSIVE_ASAN
#include <sanitizer/asan_interface.h>
#endif

namespace gr::dispersive
{

// One block of memory for the several arrays of a kernel. It only grows, and long symbols get huge
// pages, which separate small buffers would not. Under AddressSanitizer all of it but the arrays is
// poisoned, so that running off one is reported and does not land in the next.
class Arena
{
public:
    // Hands out consecutive arrays, each aligned for any vector.
    class Carver
    {
    public:
        template <class Value>
        void operator()(Value*& array, size_t count)
        {
            const size_t bytes = count * sizeof(Value);
            array = memory_ ? reinterpret_cast<Value*>(memory_ + used_) : nullptr;
            if (memory_)
                allow(array, bytes);
            used_ += round_up(bytes, max_lanes * sizeof(float)) + gap;
        }

    private:
        friend Arena;
        explicit Carver(char* memory) : memory_(memory) {}

        char* memory_;
        size_t used_ = gap;
    };

    Arena() = default;
    // A copy would read the gaps.
    Arena(Arena&&) = default;
    Arena& operator=(Arena&&) = default;

    // Points the arrays that take_arrays(Carver&) asks for into the block, in place of the earlier
    // ones. It is called twice, first for the sizes. The arrays' contents are arbitrary.
    template <class TakeArrays>
    void carve(const TakeArrays& take_arrays)
    {
        Carver sizes(nullptr);
        take_arrays(sizes);
        if (memory_.size() < sizes.used_)
            memory_ = Buffer<char>(sizes.used_);
        forbid(memory_.data(), memory_.size());
        Carver arrays(memory_.data());
        take_arrays(arrays);
    }

private:
#ifdef DISPERSIVE_ASAN
    // Sixteen of the widest complex vectors, so that a strided overrun lands in it too.
    static constexpr size_t gap = 16 * 2 * max_lanes * sizeof(float);
    static void forbid(void* first, size_t bytes) { ASAN_POISON_MEMORY_REGION(first, bytes); }
    static void allow(void* first, size_t bytes) { ASAN_UNPOISON_MEMORY_REGION(first, bytes); }
#else
    static constexpr size_t gap = 0;
    static void forbid(void*, size_t) {}
    static void allow(void*, size_t) {}
#endif

    Buffer<char> memory_;
};

using Carver = Arena::Carver;

} // namespace gr::dispersive
