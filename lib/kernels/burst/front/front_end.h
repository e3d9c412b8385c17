#pragma once

#include "kernels/burst/front/stage.h"

#include <memory>

namespace gr::dispersive
{

// The stages in their order; see stages.h and design/front_end.py. The defaults leave each out.
struct FrontEndPlan {
    size_t dc_block = 0;
    double harmful_dc = 0;
    bool mirrors = false;
    double shift_before = 0;
    double step = 1, pass = 0, stop = 0;
    double shift_after = 0;
    int carriers = 0, lowest = 0, highest = 0;
};

// From a radio's or a file's samples to a link's, or back. Output k lies at input k step.
class FrontEnd
{
public:
    FrontEnd(const FrontEndPlan& plan, int antennas);

    // As in a Stage.
    Piece push(Piece piece, bool ends);
    void reset();

    // The most samples of the input that it holds back.
    size_t latency() const { return latency_; }

    int64_t input_position(int64_t position) const;

    const int antennas;

private:
    const double step_;
    std::vector<std::unique_ptr<Stage>> stages_;
    size_t latency_ = 0;
};

} // namespace gr::dispersive
