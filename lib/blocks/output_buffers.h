#pragma once

#include <gnuradio/block.h>

#include <cstddef>

namespace gr::dispersive
{

// For start(). Before 3.10.7, GNU Radio records each buffer's size as the block's maximum, and at
// the next start ignores the minimum of a block that has a maximum.
void keep_buffer_sizes(gr::block& block);

// The items that one call may write to a port. As for the scheduler, that is at most half the
// buffer, so that the reader has the other half meanwhile.
size_t room_on(gr::block& block, int port);

// For general_work(). Sleeps as the scheduler does on a full buffer: until a reader has moved or
// a message has come. Stopping the flowgraph interrupts it.
void wait_for_readers(gr::block& block);

} // namespace gr::dispersive
