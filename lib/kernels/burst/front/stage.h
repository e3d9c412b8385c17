#pragma once

#include "kernels/core/samples.h"
#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/grid.h>

#include <algorithm>
#include <array>

namespace gr::dispersive
{

// The next samples of a stream: rows[antenna] (count).
struct Piece {
    std::array<const cfloat*, max_antennas> rows{};
    size_t count = 0;
};

// One step of the front end. Its output has no delay, though it may come late, and does not depend
// on how the stream is cut.
class Stage
{
public:
    explicit Stage(int antennas) : antennas_(antennas) {}
    virtual ~Stage() = default;

    // What is ready, valid until the next call. With `ends` that is all the rest; reset() follows.
    virtual Piece push(const Piece& in, bool ends) = 0;
    virtual void reset() = 0;

    // The most samples of its input that it holds back.
    virtual size_t latency() const = 0;

protected:
    cfloat* room(int antenna, size_t count) { return at_least(out_[antenna], count); }

    Piece output(size_t count) const
    {
        Piece piece{{}, count};
        for (int antenna = 0; antenna < antennas_; ++antenna)
            piece.rows[antenna] = out_[antenna].data();
        return piece;
    }

    const int antennas_;

private:
    std::array<Buffer<cfloat>, max_antennas> out_;
};

// The samples that a stage still needs, by their position. Unusable ones are zero.
class Backlog
{
public:
    explicit Backlog(int antennas) : antennas_(antennas) {}

    void reset(size_t zeros_before)
    {
        first_ = end_ = -int64_t(zeros_before);
        append_zeros(zeros_before);
    }

    // Forgets what lies before `keep`.
    void append(const Piece& in, int64_t keep)
    {
        // Moving no more than is dropped keeps tiny pieces cheap.
        if (keep = std::min(keep, end_); keep > first_ && keep - first_ >= end_ - keep) {
            for (int antenna = 0; antenna < antennas_; ++antenna)
                std::copy(at(antenna, keep), at(antenna, end_), rows_[antenna].data());
            first_ = keep;
        }
        for (int antenna = 0; antenna < antennas_; ++antenna)
            copy_usable(in.rows[antenna], in.count, room(antenna, in.count));
        end_ += int64_t(in.count);
    }

    void append_zeros(size_t count)
    {
        for (int antenna = 0; antenna < antennas_; ++antenna)
            std::fill_n(room(antenna, count), count, 0);
        end_ += int64_t(count);
    }

    cfloat* at(int antenna, int64_t position)
    {
        return rows_[antenna].data() + (position - first_);
    }

    Piece piece(int64_t from, int64_t to)
    {
        Piece piece{{}, size_t(to - from)};
        for (int antenna = 0; antenna < antennas_; ++antenna)
            piece.rows[antenna] = at(antenna, from);
        return piece;
    }

    int64_t end() const { return end_; }

private:
    cfloat* room(int antenna, size_t count)
    {
        return at_least(rows_[antenna], size_t(end_ - first_) + count) + (end_ - first_);
    }

    const int antennas_;
    std::array<Buffer<cfloat>, max_antennas> rows_;
    int64_t first_ = 0, end_ = 0;
};

} // namespace gr::dispersive
