#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// The encoder of a feed-forward rate-1/n code. A branch is the register: the new bit on top of the
// state, whose highest bit is the most recent. The next state is branch >> 1.
class ShiftRegister
{
public:
    explicit ShiftRegister(const std::vector<int>& generators);

    int outputs() const { return outputs_; }
    int memory() const { return memory_; }
    int states() const { return 1 << memory_; }

    // Bit j is generator j's output on that branch.
    int label(int branch) const { return labels_[branch]; }

    // Starts in state 0. bits (steps) and coded (steps, outputs) hold one bit a byte.
    void encode(const uint8_t* bits, size_t steps, uint8_t* coded) const;

private:
    int outputs_;
    int memory_ = 0;
    std::vector<uint8_t> labels_;
};

} // namespace gr::dispersive
