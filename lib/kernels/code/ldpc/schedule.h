#pragma once

#include "kernels/code/ldpc/segmentation.h"

namespace gr::dispersive
{

// Where one iteration of the decoder loads and stores each column, for vectors of `width` LLRs.
//
// A column fills a slot of the workspace, in the order of the checks of the row that last wrote it,
// and its first vector is repeated after its end. So only loads are unaligned, and none wraps.
// Between iterations column i is in slot i.
class LdpcSchedule
{
public:
    using Place = uint16_t; // in the workspace

    // Does nothing if the last segment had the same shape.
    void plan(const Segment& segment, int width);

    size_t workspace_size() const { return slots_ * stride_; }
    int slot(int column) const { return column * stride_; }
    // Between iterations, LLR k of a column's slot is that of its bit (k + turn) mod lifting.
    int turn(int column) const { return turns_[column]; }

    // For each row (1 + vectors, degree): the slots that it writes, then what each vector reads.
    const Place* updates() const { return updates_.data(); }
    // For each row (vectors, degree): what each vector of its checks reads between iterations.
    const Place* checks() const { return checks_.data(); }

private:
    void add_loads(std::vector<Place>& to, int row, const std::vector<int>& slots,
                   const std::vector<int>& turns) const;

    const LdpcGraph* graph_ = nullptr;
    int lifting_ = 0, rows_ = 0, width_ = 0, stride_ = 0, slots_ = 0;
    std::vector<LdpcGraph::Edge> edges_;
    std::vector<int> turns_;
    std::vector<Place> updates_, checks_;
    std::vector<int> last_edges_, homes_, places_, moving_turns_, spares_;
};

} // namespace gr::dispersive
