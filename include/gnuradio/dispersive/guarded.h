#pragma once

#include <gnuradio/block.h>

#include <mutex>

namespace gr::dispersive
{

// A kind of gr::block that ends its flowgraph when its work fails, and can say why. An exception
// that left the block's thread would leave the flowgraph waiting for ever.
template <class Block>
class Guarded : public Block
{
public:
    bool start() override
    {
        keep("");
        return Block::start();
    }

    // Why the block stopped early, or an empty string.
    std::string error() const
    {
        const std::lock_guard lock(error_mutex_);
        return error_;
    }

protected:
    using Block::Block;

    // Logs and keeps the cause, and gives WORK_DONE.
    int fail(const std::exception& cause)
    {
        this->d_logger->error("{}", cause.what());
        keep(cause.what());
        return Block::WORK_DONE;
    }

private:
    void keep(const char* cause)
    {
        const std::lock_guard lock(error_mutex_);
        error_ = cause;
    }

    mutable std::mutex error_mutex_;
    std::string error_;
};

} // namespace gr::dispersive
