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
        const std::string line = one_line(cause);
        this->d_logger->error("{}", line);
        keep(line);
        return Block::WORK_DONE;
    }

private:
    // pybind11 words a Python exception as "Type: message", a blank line, "At:" and the stack,
    // innermost call first. A ValueError names its own cause; any other keeps its type and place.
    static std::string one_line(const std::exception& failure)
    {
        const std::string stack = "\n\nAt:\n  ", refusal = "ValueError: ";
        const std::string text = failure.what();
        const size_t end = text.rfind(stack);
        std::string cause = text.substr(0, end);
        if (cause.rfind(refusal, 0) == 0) {
            cause.erase(0, refusal.size());
        } else if (end != std::string::npos) {
            const size_t place = end + stack.size();
            cause += ", at " + text.substr(place, text.find('\n', place) - place);
        }
        for (char& letter : cause)
            letter = letter == '\n' ? ' ' : letter;
        return cause;
    }

    void keep(const std::string& cause)
    {
        const std::lock_guard lock(error_mutex_);
        error_ = cause;
    }

    mutable std::mutex error_mutex_;
    std::string error_;
};

} // namespace gr::dispersive
