// The layered decoder of one codeword, in 8-bit integers. A SIMD lane takes one check of a row.
#pragma once

#include "kernels/code/ldpc/schedule.h"
#include "kernels/core/buffer.h"

namespace gr::dispersive
{

// What is known of one codeword, and lasts from one outer pass to the next.
struct LdpcBeliefs {
    bool is_started = false;           // if not, the arrays mean nothing
    bool is_codeword = false;          // the posterior's signs satisfy every check
    bool is_only_pass = false;         // then only the information bits get a posterior
    Buffer<int8_t> channel, posterior; // (columns, lifting)
    Buffer<int8_t> messages;           // from checks to bits
};

class LdpcDecoder
{
public:
    struct Workspace {
        LdpcSchedule schedule;
        Buffer<int8_t> channel, columns;
    };

    // Replaces the channel's LLRs by those in the frame's `llr`, and iterates until the checks
    // hold.
    void iterate(const Segment& segment, const float* llr, int iterations, LdpcBeliefs& beliefs);

    // These write the segment's part of the frame's array.
    static void decide(const Segment& segment, const LdpcBeliefs& beliefs, uint8_t* bytes);
    static void extrinsic(const Segment& segment, const LdpcBeliefs& beliefs, const float* llr,
                          float* extrinsic);

private:
    Workspace work_;
};

} // namespace gr::dispersive
