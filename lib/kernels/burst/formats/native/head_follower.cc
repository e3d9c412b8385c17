#include "kernels/burst/formats/native/head_follower.h"

namespace gr::dispersive
{

HeadFollower::HeadFollower(const HeadFormat& head, double max_clock)
    : head_(head), max_clock_(max_clock), meter_(head.carriers, head.bins),
      straightener_(double(head.bins) / head.carriers), cells_(head.symbols * head.carriers),
      responses_(cells_.size())
{
}

double HeadFollower::clock(const std::optional<Header>& header, const cfloat* observations,
                           int antennas)
{
    head_.encode(header.value_or(Header{}), cells_.data());
    for (int row = 0; !header && row < head_.header_symbols; ++row)
        for (int bin = 0; bin < head_.bins; ++bin)
            if (head_.version == 1 || head_.slots[row * head_.bins + bin] >= 0)
                cells_[(head_.training_symbols + row) * head_.carriers + head_.cell(bin)] = 0;
    // The first symbol is left out: a gain control may still be settling.
    meter_.reset(head_.symbols - 1);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        for (size_t i = 0; i < cells_.size(); ++i)
            responses_[i] = *observations++ * std::conj(cells_[i]);
        meter_.add_antenna(&responses_[head_.carriers + head_.cell(0)]);
    }
    return -meter_.slide(max_clock_ * head_.period()) / head_.period();
}

Streams HeadFollower::straightened(const Streams& samples, double offset, double clock)
{
    const size_t count = head_.samples();
    const double middle = (head_.first_bin + (head_.bins - 1) / 2.0) / head_.carriers;
    cfloat* out = at_least(samples_, count * samples.antennas);
    for (int antenna = 0; antenna < samples.antennas; ++antenna)
        straightener_(samples[antenna], count, mean_of(samples[antenna], count),
                      {int64_t(count / 2), middle + offset, clock}, 0, count,
                      out + antenna * count);
    return {out, count, samples.antennas};
}

} // namespace gr::dispersive
