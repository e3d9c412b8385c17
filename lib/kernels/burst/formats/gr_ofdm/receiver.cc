#include "kernels/burst/formats/gr_ofdm/receiver.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

namespace gr::dispersive::gr_ofdm
{
namespace
{

constexpr size_t most_pending = 4;
// Two sync words show only a moment of the fading, which as a rule understates it.
constexpr float doppler_margin = 1.5f;

// Steps from the sounded models to others, in the order tried while the CRC fails.
struct Widening {
    int delay, doppler;
};
constexpr Widening widenings[] = {{0, 1}, {2, 0}, {0, 2}, {0, -1}};

} // namespace

Receiver::Receiver(Format given, std::vector<DelayModel> delays, std::vector<DopplerModel> dopplers,
                   int first, int active)
    : format(std::move(given)),
      depth(size_t(format.symbols(format.longest()) + 8) * format.period()), history_(depth, chunk),
      search_(format), sounder_(format, std::move(delays))
{
    require(!dopplers.empty() && first >= 0 && active > 0 && first + active <= format.carriers,
            "there must be a Doppler model, and the active carriers must lie within the FFT");
    for (DopplerModel& model : dopplers) {
        for (const auto& kernel : {model.demodulator, model.windowed_demodulator})
            require(kernel && kernel->inputs.at(0).items == size_t(format.period()) &&
                        kernel->inputs[0].lookahead == 0 &&
                        kernel->outputs.at(0).item_scalars() == size_t(format.carriers),
                    "the demodulators must suit the format");
        require(model.band.carriers == format.carriers &&
                    model.estimators.size() == sounder_.models.size(),
                "each Doppler model must suit the format and each delay model");
        trackers_.emplace_back(std::move(model), first, active);
    }
}

// Where the demodulator must start, for a delay model that shares the sounded one's middle.
int64_t Receiver::first_sample(const Sounding& sounding, int delay_model) const
{
    const DelayModel &sounded = sounder_.models[sounding.delay_model],
                     &used = sounder_.models[delay_model];
    // Never later than the sounded model, for which a packet falls due.
    return sounding.start - std::max(used.lead + (used.span - sounded.span) / 2, sounded.lead);
}

// The header, or else the payload that follows `header`.
bool Receiver::decode(const Sounding& sounding, const Header* header, const Accept& accept)
{
    const auto prepare = [&](int64_t first) {
        header ? format.lay_out(*header, cells_) : format.lay_out(cells_);
        const size_t count = size_t(cells_.symbols) * format.period();
        shift_down(history_.at(first), count, 0, sounding.frequency, sounding.gain,
                   at_least(samples_, count));
        ++attempts_;
        return samples_.data();
    };
    attempts_ = 0;
    const auto simply = [&](int64_t first) {
        return trackers_[0].decode_simply(prepare(first), cells_, accept);
    };
    if (simply(first_sample(sounding, sounding.delay_model)))
        return true;
    // In a guard longer than any delay model, what was sounded may be the last of several paths.
    const DelayModel& paths = sounder_.models[sounding.delay_model];
    const int latest_lead = std::max((format.guard - paths.span) * 15 / 16, paths.lead);
    if (format.guard > sounder_.models.back().span && simply(sounding.start - latest_lead))
        return true;

    const int widest_delay = int(sounder_.models.size()) - 1, fastest = int(trackers_.size()) - 1;
    // One sync word says nothing of the Doppler.
    int sounded = format.sync_symbols() > 1 ? 0 : std::min(1, fastest);
    while (sounded < fastest &&
           trackers_[sounded].model.doppler < doppler_margin * sounding.doppler)
        ++sounded;
    const auto attempt = [&](int delay, int doppler, bool hurries) {
        return trackers_[doppler].decode(prepare(first_sample(sounding, delay)), delay,
                                         sounding.noise, hurries, cells_, accept);
    };
    if (attempt(sounding.delay_model, sounded, true))
        return true;
    for (const Widening& widening : widenings) {
        const int delay = std::min(sounding.delay_model + widening.delay, widest_delay);
        const int doppler = sounded + widening.doppler;
        if (doppler >= 0 && doppler <= fastest && attempt(delay, doppler, false))
            return true;
    }
    return false;
}

void Receiver::read_head(const Candidate& candidate)
{
    const std::optional<Sounding> sounding = sounder_.sound(history_, candidate);
    if (!sounding || sounding->start < last_start_ + format.period())
        return;
    std::optional<Header> header;
    if (!decode(*sounding, nullptr, [&] { return bool(header = format.read_header(cells_)); }))
        return;
    last_start_ = sounding->start;
    const int64_t due = first_sample(*sounding, sounding->delay_model) +
                        int64_t(format.symbols(header->length)) * format.period();
    const auto is_later = [&](const Pending& other) { return other.due > due; };
    pending_.insert(std::find_if(pending_.begin(), pending_.end(), is_later),
                    {*header, *sounding, due});
    if (pending_.size() > most_pending)
        pending_.pop_back();
}

void Receiver::read_payloads(int64_t until, const Deliver& deliver)
{
    while (!pending_.empty() && pending_[0].due <= until) {
        const Pending next = pending_[0];
        pending_.erase(pending_.begin());
        const bool passed = decode(next.sounding, &next.header, [&] {
            return format.read_payload(next.header, cells_, bytes_);
        });
        deliver({next.header, next.sounding, next.due, passed ? &bytes_ : nullptr, attempts_});
    }
}

void Receiver::take_in(const Deliver& deliver)
{
    const FlushDenormals guard;
    const int64_t head = format.head_symbols() * format.period() + format.carriers / 2;
    while (const auto candidate = search_.next(history_, history_.end() - head)) {
        read_payloads(candidate->start + head, deliver);
        read_head(*candidate);
    }
    read_payloads(history_.end(), deliver);
}

void Receiver::push(const cfloat* samples, size_t count, const Deliver& deliver)
{
    for (size_t done = 0; done < count; done += chunk) {
        history_.append(samples + done, std::min(chunk, count - done));
        take_in(deliver);
    }
}

void Receiver::finish(const Deliver& deliver)
{
    const std::vector<cfloat> silence(2 * format.period());
    push(silence.data(), silence.size(), deliver);
    for (const Pending& cut : pending_)
        deliver({cut.header, cut.sounding, cut.due, nullptr, 0});
    pending_.clear();
    last_start_ = INT64_MIN / 2;
    history_.reset();
    search_.reset();
}

} // namespace gr::dispersive::gr_ofdm
