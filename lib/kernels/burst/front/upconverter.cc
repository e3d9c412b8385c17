#include "kernels/burst/front/upconverter.h"

#include <cmath>

namespace gr::dispersive
{

Upconverter::Upconverter(const FrontEndPlan& plan)
    : front_end_(plan, 1), step_(plan.step), silence_(front_end_.latency())
{
}

size_t Upconverter::most_samples(size_t count) const
{
    return step_ == 1 ? count : size_t(double(count + 2 * silence_.size()) / step_) + 2;
}

void Upconverter::append(const Buffer<cfloat>& samples, bool ends)
{
    const Piece piece = front_end_.push({{samples.data()}, samples.size()}, ends);
    out_.insert(out_.end(), piece.rows[0], piece.rows[0] + piece.count);
}

const Buffer<cfloat>& Upconverter::operator()(const Buffer<cfloat>& burst)
{
    out_.clear();
    front_end_.reset();
    append(silence_, false);
    append(burst, false);
    append(silence_, true);
    limit_peak(out_.data(), out_.size());
    return out_;
}

} // namespace gr::dispersive
