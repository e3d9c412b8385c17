#include "kernels/burst/formats/wifi/code.h"

#include "kernels/burst/formats/wifi/format.h"
#include "kernels/code/convolutional.h"
#include "kernels/core/require.h"

namespace gr::dispersive::wifi
{
namespace
{

// 802.11 sends a byte's lowest bit first, and a Code its highest.
constexpr auto reversed = [] {
    std::array<uint8_t, 256> values{};
    for (int byte = 0; byte < 256; ++byte)
        for (int bit = 0; bit < 8; ++bit)
            values[byte] |= (byte >> bit & 1) << (7 - bit);
    return values;
}();

// Every start gives the same 127 bytes, from another place on.
class ScramblerMasks
{
public:
    static constexpr size_t period = 127;

    ScramblerMasks()
    {
        const std::array<uint8_t, period> bits = scrambling(1);
        for (size_t t = 0; t < 8 * bytes_.size(); ++t)
            bytes_[t / 8] |= bits[t % period] << t % 8;
        for (size_t i = 0; i < period; ++i)
            place_[bytes_[i] & 127] = uint8_t(i);
    }

    // (period) whose first seven bits are `start`, which is not 0.
    const uint8_t* from(uint8_t start) const { return &bytes_[place_[start]]; }

private:
    std::array<uint8_t, 2 * period> bytes_{};
    std::array<uint8_t, 128> place_{};
};

// Both ways. The seven bits that start the scrambler stay as they are.
void scramble(uint8_t* bytes, size_t count)
{
    static const ScramblerMasks all;
    const uint8_t start = bytes[0] & 127;
    if (start == 0)
        return;
    const uint8_t* masks = all.from(start);
    for (size_t first = 0; first < count; first += all.period)
        for (size_t i = 0, size = std::min(all.period, count - first); i < size; ++i)
            bytes[first + i] ^= masks[i];
    bytes[0] |= start;
}

class ScrambledCode : public Code
{
public:
    explicit ScrambledCode(const Mcs& mcs) : inner_(generators, puncturing(mcs), false, true) {}

    size_t payload_bytes(size_t bits) const override { return inner_.payload_bytes(bits); }

    void encode(size_t bits, const uint8_t* bytes, uint8_t* coded) override
    {
        scrambled_.assign(bytes, bytes + checked_bytes(bits));
        scramble(scrambled_.data(), scrambled_.size());
        for (uint8_t& byte : scrambled_)
            byte = reversed[byte];
        inner_.encode(bits, scrambled_.data(), coded);
    }

    void decode(Decoding* frames, size_t count, const Check& check) override
    {
        const auto unscramble = [&](const Decoding& frame) {
            const size_t size = checked_bytes(frame.bits);
            for (size_t i = 0; i < size; ++i)
                frame.bytes[i] = reversed[frame.bytes[i]];
            scramble(frame.bytes, size);
        };
        if (check)
            return inner_.decode(frames, count, [&](size_t index) {
                unscramble(frames[index]);
                return check(index);
            });
        inner_.decode(frames, count, {});
        std::for_each(frames, frames + count, unscramble);
    }

private:
    size_t checked_bytes(size_t bits) const
    {
        require(payload_bytes(bits) >= service_bytes, "a frame must hold the SERVICE field");
        return payload_bytes(bits);
    }

    ConvolutionalCode inner_;
    std::vector<uint8_t> scrambled_;
};

} // namespace

std::shared_ptr<Code> make_code(size_t scheme)
{
    require(scheme < rates.size(), "scheme must be 0 to 7");
    return std::make_shared<ScrambledCode>(rates[scheme]);
}

} // namespace gr::dispersive::wifi
