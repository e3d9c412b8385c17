#pragma once

#include <string>

namespace gr::dispersive
{

// For trouble that a kernel carries on through. With the blocks loaded the text goes to GNU Radio's
// log; without them it is dropped, so the kernel must count such events too. Safe from any thread.
void warn(const char* source, const std::string& text);

using WarningHandler = void (*)(const char* source, const std::string& text);
void use_warning_handler(WarningHandler handler);

} // namespace gr::dispersive
