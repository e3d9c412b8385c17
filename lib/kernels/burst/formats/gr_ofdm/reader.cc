#include "kernels/burst/formats/gr_ofdm/reader.h"

#include "kernels/burst/course/prefixed_format.h"
#include "kernels/core/crc32.h"

namespace gr::dispersive::gr_ofdm
{
namespace
{

constexpr size_t header_scheme = 0, payload_scheme = 1;
constexpr int64_t long_ago = INT64_MIN / 2;

PrefixedSymbols symbols_of(const Format& format)
{
    int lowest = format.carriers, highest = 0;
    const Allocation& allocation = format.allocation;
    for (const auto* rows : {&allocation.data_carriers, &allocation.pilot_carriers})
        for (const auto& row : *rows)
            for (const int k : row) {
                lowest = std::min(lowest, k);
                highest = std::max(highest, k);
            }
    const int half = format.carriers / 2;
    return {format.carriers, format.guard, lowest - half, highest - half};
}

BurstFormat::Traits traits_of(const Format& format)
{
    // The search lags by a head of at most 3.5 symbols, and the sounder moves a start by less than
    // 2 more. One false header in 256 passes its 8-bit CRC, and any if that is cut off.
    const size_t period = format.period();
    return {format.symbols(format.longest()), 8 * period, 2 * period, false, true};
}

Header header_of(const Burst& burst)
{
    return {int(burst.length) + Format::crc_bytes, int(burst.sequence.value_or(0))};
}

class Reader : public PrefixedFormat
{
public:
    Reader(const Format& format, std::vector<DelayModel> delays, double max_clock)
        : PrefixedFormat(traits_of(format), symbols_of(format), max_clock), format_(format),
          search_(format_), sounder_(format_, std::move(delays))
    {
    }

    std::optional<Burst> find(const SampleHistory& history, const ReadFrame& read) override
    {
        const int64_t head = format_.head_symbols() * format_.period() + format_.carriers / 2;
        while (const auto candidate = search_.next(history, history.end() - head)) {
            const std::optional<SyncSounding> sync = sounder_.sound(history, *candidate);
            if (!sync || sync->start < last_start_ + format_.period())
                continue;
            Burst burst = header_frame(*sync);
            const uint8_t* bytes = read(burst);
            if (!bytes)
                continue;
            const Header header = *format_.read_header(bytes);
            last_start_ = sync->start;
            burst.found_at = candidate->start + head;
            burst.symbols = format_.symbols(header.length);
            burst.scheme = payload_scheme;
            burst.length = header.length - Format::crc_bytes;
            burst.sequence = header.number;
            burst.sounding = sounding_for(*sync, format_.payload_mapping);
            return burst;
        }
        return {};
    }

    void reset() override
    {
        search_.reset();
        last_start_ = long_ago;
    }

    void lay_out(const Burst& burst, FramePlan& plan) const override
    {
        if (burst.scheme == header_scheme)
            format_.lay_out(plan);
        else
            format_.lay_out(header_of(burst), plan);
    }

    std::optional<Contents> check(const Burst& burst, const uint8_t* bytes) const override
    {
        const bool passes = burst.scheme == header_scheme
                                ? format_.read_header(bytes).has_value()
                                : ends_in_crc32(bytes, header_of(burst).length);
        return passes ? std::optional(Contents{bytes}) : std::nullopt;
    }

private:
    Sounding sounding_for(const SyncSounding& sync, const Mapping& mapping) const
    {
        return {{sync.frequency, double(sync.doppler) / format_.carriers},
                float(sounder_.models[sync.delay_model].span),
                {Level{sync.noise / (mapping.amplitude * mapping.amplitude),
                       sync.gain / mapping.amplitude}}};
    }

    Burst header_frame(const SyncSounding& sync) const
    {
        Burst burst{};
        burst.position = sync.start;
        burst.frame_start = sync.start - sounder_.models[sync.delay_model].lead;
        burst.payload_start = burst.frame_start + format_.head_symbols() * format_.period();
        burst.symbols = format_.head_symbols();
        burst.scheme = header_scheme;
        burst.sounding = sounding_for(sync, format_.header_mapping);
        return burst;
    }

    const Format format_;
    Search search_;
    Sounder sounder_;

    int64_t last_start_ = long_ago;
};

} // namespace

std::shared_ptr<BurstFormat> make_reader(const Format& format, std::vector<DelayModel> delays,
                                         double max_clock)
{

    return std::make_shared<Reader>(format, std::move(delays), max_clock);
}

} // namespace gr::dispersive::gr_ofdm
