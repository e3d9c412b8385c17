#pragma once

#include <cstdint>
#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace gr::dispersive
{

// Treats denormal floats as zero while it lives: silence and saturated LLRs produce them, and
// many cores take a hundred cycles over each.
class FlushDenormals
{
public:
    FlushDenormals() : saved_(read()) { write(saved_ | flush_bits); }
    ~FlushDenormals() { write(saved_); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
#if defined(__SSE__)
    static constexpr uint64_t flush_bits = 0x8040;
    static uint64_t read() { return _mm_getcsr(); }
    static void write(uint64_t state) { _mm_setcsr(unsigned(state)); }
#elif defined(__aarch64__)
    static constexpr uint64_t flush_bits = 1 << 24;
    static uint64_t read()
    {
        uint64_t state;
        asm volatile("mrs %0, fpcr" : "=r"(state));
        return state;
    }
    static void write(uint64_t state) { asm volatile("msr fpcr, %0" : : "r"(state)); }
#else
    static constexpr uint64_t flush_bits = 0;
    static uint64_t read() { return 0; }
    static void write(uint64_t) {}
#endif
    const uint64_t saved_;
};

} // namespace gr::dispersive
