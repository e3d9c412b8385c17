#include "kernels/burst/formats/native/reader.h"

#include "kernels/burst/fit/fraction_fit.h"
#include "kernels/burst/formats/native/body_follower.h"
#include "kernels/burst/formats/native/synchroniser.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{
namespace
{

BurstFormat::Traits traits_of(const HeadFormat& head, int most_symbols, const BodyDesign& body)
{
    // A false header must pass its first byte and 16 bits of CRC, so a head within a body means
    // that the body was cut short.
    return {most_symbols,
            Synchroniser::depth(head) + body.centre + body.fit.reach,
            0,
            true,
            false,
            size_t(2 * body.fit.reach)};
}

std::vector<BodyFormat> bodies_of(const HeadFormat& head, const std::vector<BodyScheme>& schemes)
{
    std::vector<BodyFormat> bodies;
    for (const BodyScheme& scheme : schemes)
        bodies.emplace_back(head.version, Framing(scheme.grid, scheme.code), scheme.block);
    return bodies;
}

class NativeReader : public BurstFormat
{
public:
    NativeReader(const HeadFormat& head, const HeadLimits& limits,
                 const std::vector<BodyScheme>& schemes, const BodyDesign& design)
        : BurstFormat(with_clock(traits_of(head, schemes.at(0).grid.frame_symbols, design),
                                 limits.max_clock, design.width())),
          bodies_(bodies_of(head, schemes)), synchroniser_(head, limits, bodies_[0].max_length()),
          sounder_(design), follower_(sounder_.design, head.samples(), limits.max_clock)
    {
        for (const BodyScheme& scheme : schemes)
            mcs_.push_back(scheme.mcs);
        require(design.fit.path_modes.size() % head.bins == 0,
                "path_modes must have the head's bins");
        require(bodies_[0].is_usable(),
                "symbols must be large enough for a packet to carry one byte");
    }

    std::optional<Burst> find(const SampleHistory& history, const ReadFrame&) override
    {
        const std::optional<HeadArrival> arrival = synchroniser_.next(history);
        if (!arrival)
            return {};
        const auto& [header, start, sounding] = *arrival;
        const int head = synchroniser_.head.samples();
        Burst burst{};
        burst.position = start;
        burst.found_at = start + head / 2;
        burst.frame_start = start + head - sounder_.design.centre - sounder_.design.fit.reach;
        burst.payload_start = start + head;
        burst.scheme = std::find(mcs_.begin(), mcs_.end(), header.mcs) - mcs_.begin();
        if (burst.scheme < bodies_.size()) {
            const BodyFormat& body = bodies_[burst.scheme];
            if (body.is_usable() && header.length <= body.max_length())
                burst.symbols = body.symbols(header.length);
        }
        burst.length = header.length;
        if (synchroniser_.head.version == 1)
            burst.sequence = header.sequence;
        burst.sounding = sounding;
        return burst;
    }

    void reset() override { synchroniser_.reset(); }

    void follow_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out) override
    {
        follower_.follow_clock(burst, arrived, count, out);
    }

    bool follow_drift(Drift drift, Burst& burst, const Stretch& arrived, size_t count,
                      cfloat* out) override
    {
        if (drift == Drift::none)
            return false;
        return drift == Drift::straight ? follower_.follow_ramp(burst, arrived, count, out)
                                        : follower_.follow_bends(burst, arrived, count, out);
    }

    Sounding sound(const Burst& burst, const Streams& samples, size_t count) override
    {
        return sounder_.measure(burst.sounding, samples, count, burst.symbols);
    }

    float fraction(const Sounding& sounding) const override
    {
        const FitDesign& fit = sounder_.design.fit;
        return fraction_of_timing(fit, *sounding.responses, sounding.timing - fit.reach);
    }

    std::optional<Contents> check(const Burst& burst, const uint8_t* bytes) const override
    {
        const Header header{uint16_t(burst.length), burst.sequence.value_or(0), mcs_[burst.scheme]};
        return bodies_[burst.scheme].unpack(header, bytes);
    }

private:
    std::vector<BodyFormat> bodies_; // and what headers call them, for each scheme
    std::vector<uint8_t> mcs_;
    Synchroniser synchroniser_;
    BodySounder sounder_;
    BodyFollower follower_;
};

} // namespace

std::shared_ptr<BurstFormat> make_native_reader(const HeadFormat& head, const HeadLimits& limits,
                                                const std::vector<BodyScheme>& schemes,
                                                const BodyDesign& body)
{
    require(limits.antennas >= 1 && limits.antennas <= max_antennas && limits.max_doppler >= 0,
            "antennas must be 1 to 4, and max_doppler 0 or more");

    return std::make_shared<NativeReader>(head, limits, schemes, body);
}

} // namespace gr::dispersive
