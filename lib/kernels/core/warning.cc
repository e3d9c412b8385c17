#include "kernels/core/warning.h"

#include <atomic>

namespace gr::dispersive
{
namespace
{

std::atomic<WarningHandler> current_handler{nullptr};

} // namespace

void use_warning_handler(WarningHandler handler) { current_handler = handler; }

void warn(const char* source, const std::string& text)
{
    if (const WarningHandler handler = current_handler)
        handler(source, text);
}

} // namespace gr::dispersive
