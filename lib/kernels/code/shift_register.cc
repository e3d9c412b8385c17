#include "kernels/code/shift_register.h"

#include "kernels/core/require.h"

#include <bitset>

namespace gr::dispersive
{

ShiftRegister::ShiftRegister(const std::vector<int>& generators) : outputs_(int(generators.size()))
{
    require(outputs_ >= 2 && outputs_ <= 8, "code must have 2 to 8 generators");
    for (const int generator : generators) {
        require(generator > 0 && generator < 128, "code: generators must be 1 to 177 in octal");
        while (generator >> (memory_ + 1))
            ++memory_;
    }
    require(memory_ > 0, "code: the constraint length must be 2 to 7");
    labels_.resize(2 * states());
    for (int branch = 0; branch < 2 * states(); ++branch)
        for (int j = 0; j < outputs_; ++j)
            labels_[branch] |= (std::bitset<8>(branch & generators[j]).count() & 1) << j;
}

void ShiftRegister::encode(const uint8_t* bits, size_t steps, uint8_t* coded) const
{
    int branch = 0;
    for (size_t t = 0; t < steps; ++t) {
        branch = bits[t] << memory_ | branch >> 1;
        for (int j = 0, label = labels_[branch]; j < outputs_; ++j)
            *coded++ = label >> j & 1;
    }
}

} // namespace gr::dispersive
