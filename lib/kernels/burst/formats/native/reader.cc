#include "kernels/burst/formats/native/reader.h"

#include "kernels/burst/formats/native/synchroniser.h"

namespace gr::dispersive
{
namespace
{

BurstFormat::Traits traits_of(const HeadFormat& head, const BodyFormat& body, int centre)
{
    // A false header must pass a version byte and 16 bits of CRC, so a head within a body means
    // that the body was cut short.
    return {body.symbols(body.max_length()), Synchroniser::depth(head) + centre, 0, true, false};
}

class NativeReader : public BurstFormat
{
public:
    NativeReader(const HeadFormat& head, int max_bins, float max_delay_span, const BodyFormat& body,
                 const BodyDesign& design)
        : BurstFormat(traits_of(head, body, design.centre)), body_(body),
          synchroniser_(head, max_bins, max_delay_span), sounder_(design, head.samples())
    {
    }

    std::optional<Burst> find(const SampleHistory& history, const ReadFrame&) override
    {
        const std::optional<Arrival> arrival = synchroniser_.next(history);
        if (!arrival)
            return {};
        const auto& [header, start, sounding] = *arrival;
        const int head = synchroniser_.head.samples();
        Burst burst{};
        burst.position = start;
        burst.found_at = start + head / 2;
        burst.frame_start = start + head - sounder_.design.centre;
        burst.payload_start = start + head;
        burst.symbols = header.length <= body_.max_length() ? body_.symbols(header.length) : 0;
        burst.length = header.length;
        burst.sequence = header.sequence;
        burst.sounding = sounding;
        return burst;
    }

    void reset() override { synchroniser_.reset(); }

    Sounding sound(const Burst& burst, const cfloat* samples, size_t count) override
    {
        return sounder_.measure(burst.sounding, samples, count, burst.symbols);
    }

    std::optional<Contents> check(const Burst& burst, const uint8_t* bytes) const override
    {
        if (!BodyFormat::passes({uint16_t(burst.length), burst.sequence}, bytes))
            return {};
        return Contents{BodyFormat::payload(bytes), BodyFormat::remaining(bytes)};
    }

private:
    const BodyFormat body_;
    Synchroniser synchroniser_;
    BodySounder sounder_;
};

} // namespace

std::shared_ptr<BurstFormat> make_native_reader(HeadFormat head, int max_bins, float max_delay_span,
                                                const Framing& framing, BodyDesign body)
{
    return std::make_shared<NativeReader>(head, max_bins, max_delay_span, BodyFormat(framing),
                                          body);
}

} // namespace gr::dispersive
