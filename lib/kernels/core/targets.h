#pragma once

// Include before any Highway header. Kernels are built for AVX-512, AVX2 or NEON, and plain C++.
// Other targets would add build time, or have vectors that cannot be members of a struct.
// The bit after NEON's is NEON without AES, which Highway 1.0.3 has no name for.
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | HWY_NEON | HWY_NEON << 1 | HWY_SCALAR))
// The same fallback, of one lane, with every compiler.
#define HWY_BROKEN_EMU128 1

#include <string>
#include <vector>

namespace gr::dispersive
{

// The targets that both this build and this CPU have, fastest first.
std::vector<std::string> simd_targets();

// Sends every kernel in the process to one target; an empty name restores the fastest.
void use_simd_target(const std::string& name);

} // namespace gr::dispersive
