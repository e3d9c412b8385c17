#include "kernels/core/warning.h"

#include <gnuradio/logger.h>

namespace gr::dispersive
{
namespace
{

void log_warning(const char* source, const std::string& text)
{
    gr::logger(source).warn("{}", text);
}

const bool installed = (use_warning_handler(log_warning), true);

} // namespace
} // namespace gr::dispersive
