// How a frame is cut into codewords, and which of their bits are sent. This is air format, as
// docs/reference/ldpc.md defines it.
#pragma once

#include "kernels/code/ldpc/graph.h"

#include <algorithm>
#include <array>
#include <cstddef>

namespace gr::dispersive
{

struct CodeRate {
    size_t numerator, denominator;

    // A byte in 9 bits could not be decoded even without noise.
    size_t payload_bytes(size_t bits) const
    {
        return bits < 10 ? 0 : bits * numerator / (8 * denominator);
    }
};

// One codeword of a frame.
struct Segment {
    const LdpcGraph* graph;
    int lifting;
    size_t first_byte, first_bit; // in the frame
    int bytes, bits;              // carried, and sent

    // Filler bits lie between these two places of the codeword.
    int fillers_start() const { return 8 * bytes; }
    int parity_start() const { return graph->information_columns() * lifting; }

    // Those that matter: a later row has a parity column of which nothing is sent.
    int rows() const
    {
        const int parity = bits - (fillers_start() - ldpc_unsent_columns * lifting);
        return std::clamp((parity + lifting - 1) / lifting, ldpc_core_rows, graph->rows());
    }
    int columns() const { return graph->information_columns() + rows(); }
    int size() const { return columns() * lifting; }

    // The circular buffer, from which `bits` bits are sent in as many laps as that takes.
    struct Run {
        int place, count;
    };
    std::array<Run, 2> runs() const
    {
        const int unsent = ldpc_unsent_columns * lifting;
        return {{{unsent, fillers_start() - unsent}, {parity_start(), rows() * lifting}}};
    }
    int lap() const { return runs()[0].count + runs()[1].count; }

    // Calls visit(index among the frame's bits, place in the codeword, count) for all that is sent.
    template <class Visit>
    void each_run(Visit visit) const
    {
        for (int sent = 0, i = 0; sent < bits; sent += runs()[i].count, i ^= 1)
            visit(first_bit + sent, runs()[i].place, std::min(runs()[i].count, bits - sent));
    }
};

class Segmentation
{
public:
    Segmentation(const LdpcGraph& first, const LdpcGraph& second, CodeRate rate, size_t bits);

    size_t size() const { return count_; }
    Segment operator[](size_t index) const;

private:
    const LdpcGraph* graph_;
    size_t bits_, bytes_, count_;
    int lifting_ = 0;
};

} // namespace gr::dispersive
