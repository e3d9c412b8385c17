#include "kernels/code/ldpc/schedule.h"

#include "kernels/core/buffer.h"

namespace gr::dispersive
{

void LdpcSchedule::add_loads(std::vector<Place>& to, int row, const std::vector<int>& slots,
                             const std::vector<int>& turns) const
{
    const auto wrapped = [&](int place) { return place < lifting_ ? place : place - lifting_; };
    for (int k = 0; k < lifting_; k += width_)
        for (int i = graph_->start(row); i < graph_->start(row + 1); ++i) {
            const auto [column, shift] = edges_[i];
            const int start = wrapped(shift + lifting_ - turns[column]);
            to.push_back(Place(slots[column] + wrapped(start + k)));
        }
}

void LdpcSchedule::plan(const Segment& segment, int width)
{
    if (graph_ == segment.graph && lifting_ == segment.lifting && rows_ == segment.rows() &&
        width_ == width)
        return;
    graph_ = segment.graph, lifting_ = segment.lifting, rows_ = segment.rows(), width_ = width;
    stride_ = int(round_up(lifting_, width)) + width;
    slots_ = segment.columns();
    graph_->lift(lifting_, rows_, edges_);

    for (std::vector<int>* each : {&turns_, &last_edges_, &homes_})
        each->resize(slots_);
    for (int i = 0; i < int(edges_.size()); ++i) {
        const auto [column, shift] = edges_[i];
        turns_[column] = shift;
        last_edges_[column] = i;
        homes_[column] = slot(column);
    }

    updates_.clear(), checks_.clear(), spares_.clear();
    places_ = homes_, moving_turns_ = turns_;
    for (int row = 0; row < rows_; ++row) {
        const int first = graph_->start(row), end = graph_->start(row + 1);
        const size_t stores = updates_.size();
        for (int i = first; i < end; ++i) {
            // A column of one edge is never turned, so it can be written where it is read.
            const bool goes_home = last_edges_[edges_[i].column] == i;
            if (!goes_home && spares_.empty())
                spares_.push_back(slot(slots_++));
            updates_.push_back(Place(goes_home ? homes_[edges_[i].column] : spares_.back()));
            if (!goes_home)
                spares_.pop_back();
        }
        add_loads(updates_, row, places_, moving_turns_);
        add_loads(checks_, row, homes_, turns_);
        for (int i = first; i < end; ++i) {
            const auto [column, shift] = edges_[i];
            // The slot that was read last is the likeliest to be in the cache.
            if (places_[column] != homes_[column])
                spares_.push_back(places_[column]);
            places_[column] = updates_[stores + i - first];
            moving_turns_[column] = shift;
        }
    }
}

} // namespace gr::dispersive
