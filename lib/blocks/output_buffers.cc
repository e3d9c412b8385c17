#include "blocks/output_buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/prefs.h>

#include <algorithm>

namespace gr::dispersive
{

void keep_buffer_sizes(gr::block& block)
{
    const long usual_bytes = 2 * gr::prefs::singleton()->get_long("DEFAULT", "buffer_size", 32768);
    for (int port = 0; block.detail() && port < block.detail()->noutputs(); ++port) {
        const gr::buffer_sptr buffer = block.detail()->output(port);
        const long size = buffer->bufsize(), least = block.min_output_buffer(port);
        // A maximum that the user set never gives more than the usual size, and must stay.
        if (least > usual_bytes / long(buffer->get_sizeof_item()) &&
            size > least - block.output_multiple())
            block.set_max_output_buffer(port, -1);
    }
}

size_t room_on(gr::block& block, int port)
{
    const gr::buffer_sptr buffer = block.detail()->output(port);
    const gr::thread::scoped_lock lock(*buffer->mutex());
    return std::min<size_t>(buffer->space_available(), buffer->bufsize() / 2);
}

void wait_for_readers(gr::block& block)
{
    gr::tpb_detail& thread = block.detail()->d_tpb;
    gr::thread::scoped_lock lock(thread.mutex);
    while (!thread.output_changed)
        thread.output_cond.wait(lock);
}

} // namespace gr::dispersive
