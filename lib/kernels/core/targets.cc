#include "kernels/core/targets.h"

#include <hwy/targets.h>

#include <stdexcept>

namespace gr::dispersive
{
namespace
{

// Asked once, because forcing a target changes Highway's answer.
const std::vector<int64_t>& available()
{
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : available())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

void use_simd_target(const std::string& name)
{
    for (const int64_t target : available())
        if (name.empty() || name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(name.empty() ? 0 : target);
    throw std::invalid_argument("this CPU has no SIMD target " + name);
}

} // namespace gr::dispersive
