#include "kernels/code/ldpc/segmentation.h"

namespace gr::dispersive
{
namespace
{

size_t divided_up(size_t total, size_t parts) { return (total + parts - 1) / parts; }

// Where a part starts, if the last ones take what does not divide.
size_t share_start(size_t total, size_t parts, size_t index)
{
    const size_t short_parts = parts - total % parts;
    return index * (total / parts) + std::max(index, short_parts) - short_parts;
}

} // namespace

Segmentation::Segmentation(const LdpcGraph& first, const LdpcGraph& second, CodeRate rate,
                           size_t bits)
    : bits_(bits), bytes_(rate.payload_bytes(bits))
{
    // TS 38.212, 7.2.2, whose limits of 292 and 3824 do not count a CRC of 16 bits.
    const size_t block = 8 * bytes_;
    const bool is_second = block <= 308 || 4 * rate.numerator <= rate.denominator ||
                           (block <= 3840 && 100 * rate.numerator <= 67 * rate.denominator);
    graph_ = is_second ? &second : &first;

    // 5.2.2
    count_ = divided_up(block, graph_->information_columns() * max_lifting);
    const int columns = !is_second ? 22 : block > 640 ? 10 : block > 560 ? 9 : block > 192 ? 8 : 6;
    if (count_ > 0)
        lifting_ = lifting_at_least(int(divided_up(8 * divided_up(bytes_, count_), columns)));
}

Segment Segmentation::operator[](size_t index) const
{
    const size_t first_byte = share_start(bytes_, count_, index);
    const size_t first_bit = share_start(bits_, count_, index);
    return {graph_,
            lifting_,
            first_byte,
            first_bit,
            int(share_start(bytes_, count_, index + 1) - first_byte),
            int(share_start(bits_, count_, index + 1) - first_bit)};
}

} // namespace gr::dispersive
