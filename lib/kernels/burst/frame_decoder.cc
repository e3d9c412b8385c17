#include "kernels/burst/frame_decoder.h"

#include "kernels/burst/interference/noisy_carriers.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{
namespace
{

// Of a sample. A path that is nearer to one leaves less than -30 dB on the others.
constexpr float least_fraction = 0.02f;

// From capacity to the best that a code does, even without fading.
constexpr float least_gap_db = 1;

bool is_hopeless(const Packet& packet)
{
    const float snr = std::pow(10.0f, (packet.burst.sounding.snr_db - least_gap_db) / 10);
    return packet.rate && std::log2(1 + snr) < packet.rate->bits;
}

void check(const ChannelModel& model, const ChannelModel& first, int most_symbols)
{
    require(model.plain && model.windowed && model.loop &&
                model.loop->schemes() == first.loop->schemes() &&
                model.estimators.size() == model.loop->schemes(),
            "a channel model needs demodulators, a loop, and an estimator for each scheme");
    const Detector& detector = model.loop->detector();
    for (const auto& demodulator : {model.plain, model.windowed})
        require(int(demodulator->inputs.size()) == detector.antennas &&
                    demodulator->outputs.size() == 1 &&
                    demodulator->inputs[0].items == first.plain->inputs[0].items &&
                    demodulator->outputs[0].frame_bytes() ==
                        detector.observation_size() * sizeof(cfloat),
                "each demodulator must turn the antennas' samples into a symbol's observations");
    for (const auto& estimator : model.estimators)
        require(estimator && estimator->observation_size() == detector.observation_size() &&
                    estimator->grid.frame_symbols >= most_symbols &&
                    detector.antennas == first.loop->detector().antennas &&
                    detector.grid.frame_symbols >= most_symbols &&
                    detector.grid.layout.cells == first.loop->detector().grid.layout.cells,
                "the estimators and the detector must be made for the same link");
}

ChannelBank checked(ChannelBank bank, int most_symbols)
{
    require(!bank.models.empty() && !bank.classes.empty(), "there must be a channel class");
    for (const ChannelModel& model : bank.models)
        check(model, bank.models[0], most_symbols);
    for (const ChannelClass& member : bank.classes) {
        require(!member.attempts.empty(), "a channel class needs an attempt");
        for (const Attempt& attempt : member.attempts)
            require(attempt.model < bank.models.size() && attempt.advance >= 0,
                    "an attempt must name a model, and cannot start late");
    }
    const Detector& detector = bank.models[0].loop->detector();
    for (const size_t carrier : bank.active_carriers)
        require(carrier < detector.observation_size() / detector.antennas,
                "an active carrier must exist");
    return bank;
}

bool takes_carrier_noise(const ChannelModel& model, size_t scheme)
{
    return model.loop->detector(scheme).takes_carrier_noise() &&
           model.estimators[scheme]->takes_carrier_noise();
}

template <class T>
const T* data_or_null(const std::vector<T>& values)
{
    return values.empty() ? nullptr : values.data();
}

} // namespace

FrameDecoder::FrameDecoder(std::shared_ptr<BurstFormat> format, ChannelBank bank, bool monitor)
    : format_(std::move(format)), bank_(checked(std::move(bank), format_->traits.most_symbols)),
      monitor_(monitor), period_(bank_.models[0].plain->inputs[0].items)
{
    for (const ChannelModel& model : bank_.models)
        lookahead_ = std::max(
            {lookahead_, model.plain->inputs[0].lookahead, model.windowed->inputs[0].lookahead});
    for (const ChannelClass& member : bank_.classes)
        for (const Attempt& attempt : member.attempts)
            longest_advance_ = std::max(longest_advance_, attempt.advance + lead_in(attempt));
}

// On a carrier at half the sample rate, the tails of the samples left out would all add up.
size_t FrameDecoder::lead_in(const Attempt& attempt) const
{
    return attempt.interpolates ? 2 * period_ : 0;
}

void FrameDecoder::follow_clock(Frame& frame, const Stretch& arrived, Buffer<cfloat>& room) const
{
    if (format_->traits.max_clock > 0)
        rewrite(frame, room, [&](size_t count, cfloat* out) {
            format_->follow_clock(frame.burst, arrived, count, out);
            return true;
        });
}

void FrameDecoder::start(Frame& frame)
{
    const Burst& burst = frame.burst;
    const size_t count = size(burst.symbols);
    frame.packet = {burst, burst.frame_start + int64_t(count), {}};
    if (!bank_.rates.empty())
        frame.packet.rate = &bank_.rates.at(burst.scheme);
    Sounding& sounding = frame.packet.burst.sounding;
    sounding = format_->sound(burst, frame.samples, count);
    const auto suits = [&](const ChannelClass& member) {
        return member.delay_span >= sounding.delay_span &&
               member.doppler >= sounding.doppler.spread;
    };
    frame.channel = sounding.channel_class
                        ? &bank_.classes.at(*sounding.channel_class)
                        : &*std::find_if(bank_.classes.begin(), bank_.classes.end() - 1, suits);

    frame.last_estimates = nullptr;
    frame.lost_track = true;
    frame.fraction.reset();
    format_->lay_out(burst, frame.plan);
}

bool FrameDecoder::affords(const Frame& frame) const
{
    const Effort::State state = effort_ ? effort_->state() : Effort::State::ample;
    if (state == Effort::State::ample)
        return true;
    return state != Effort::State::behind && !is_hopeless(frame.packet) &&
           (state == Effort::State::tight || frame.packet.attempts == 0);
}

// Null if this round's is not worth making.
const Attempt* FrameDecoder::prepare_attempt(Frame& frame, size_t round)
{
    const std::vector<Attempt>& attempts = frame.channel->attempts;
    if (frame.packet.contents || round >= attempts.size())
        return nullptr;
    if (frame.packet.was_cut_short || !affords(frame)) {
        frame.packet.was_cut_short = true;
        return nullptr;
    }
    const Attempt& attempt = attempts[round];
    const auto& levels = frame.packet.burst.sounding.levels;
    if (attempt.keeps_dc &&
        std::none_of(levels.begin(), levels.end(), std::mem_fn(&Level::doubts_dc)))
        return nullptr;
    const auto has_wide_margin = [](const Level& level) { return 4 * level.margin > level.noise; };
    if (attempt.trusts_noise && std::none_of(levels.begin(), levels.end(), has_wide_margin))
        return nullptr;
    if (attempt.rescues && !frame.lost_track)
        return nullptr;
    if (attempt.interpolates) {
        if (!frame.fraction)
            frame.fraction = format_->fraction(frame.packet.burst.sounding);
        if (std::abs(*frame.fraction) < least_fraction)
            return nullptr;
    }
    if (attempt.heeds_errors) {
        const ChannelModel& model = bank_.models[attempt.model];
        const Burst& burst = frame.burst;
        const Grid& grid = model.loop->detector(burst.scheme).grid;
        if (!frame.last_estimates || !takes_carrier_noise(model, burst.scheme) ||
            grid.layout.cells != carriers())
            return nullptr;
        frame.noisy_carriers = find_noisy_carriers(grid, burst.symbols, frame.last_estimates);
        if (frame.noisy_carriers.empty())
            return nullptr;
    }
    return &attempt;
}

// Null if there is none, or if the parts cannot heed it.
const float* FrameDecoder::carrier_noise(Frame& frame, const ChannelModel& model) const
{
    const Burst& burst = frame.packet.burst;
    if (!(frame.losses || frame.due->heeds_errors) || !takes_carrier_noise(model, burst.scheme))
        return nullptr;
    const size_t width = model.loop->detector().observation_size();
    frame.carrier_noise.assign(burst.symbols * width, 0);
    float* noise = frame.carrier_noise.data();
    // A long pulse has its middle further on.
    const int64_t first = burst.frame_start + burst.sounding.timing - frame.due->advance +
                          int64_t(model.plain->inputs[0].lookahead / 2);
    for (int antenna = 0; frame.losses && antenna < antennas(); ++antenna)
        frame.losses[antenna].as_noise(first, period_, burst.symbols, carriers(),
                                       burst.sounding.doppler.offset, width,
                                       noise + antenna * carriers());
    for (size_t i = 0; frame.due->heeds_errors && i < burst.symbols * width; ++i)
        noise[i] += frame.noisy_carriers[i % carriers()];
    return noise;
}

Reception FrameDecoder::demodulate(Frame& frame, const ChannelModel& model, size_t first_cell)
{
    const Burst& burst = frame.packet.burst;
    const Sounding& sounding = burst.sounding;
    const size_t lead = frame.samples.has_past ? lead_in(*frame.due) : 0;
    const size_t count = lead + size(burst.symbols);
    at_least(samples_, count * antennas());
    std::array<float, max_antennas> noise{};
    std::array<const void*, max_antennas> levelled{};
    for (int antenna = 0; antenna < antennas(); ++antenna) {
        const Level& level = sounding.levels[antenna];
        const cfloat* samples = frame.samples[antenna] - frame.due->advance - lead;
        shift_down(samples + sounding.timing, count - format_->traits.timing_slack,
                   frame.due->keeps_dc && level.doubts_dc ? 0 : level.dc, sounding.doppler.offset,
                   level.gain, &samples_[antenna * count]);
        if (frame.due->interpolates)
            interpolate_(&samples_[antenna * count], count - format_->traits.timing_slack,
                         *frame.fraction);
        levelled[antenna] = &samples_[antenna * count + lead];
        const float spared = frame.due->trusts_noise ? level.margin : 0;
        noise[antenna] = std::max(level.noise - spared, frame.due->least_noise);
    }
    const auto observe = [&](FrameKernel& demodulator, Buffer<cfloat>& observations) {
        void* const out[] = {&observations[first_cell]};
        demodulator.process(burst.symbols, levelled.data(), out);
        return &observations[first_cell];
    };
    const cfloat* plain = observe(*model.plain, plain_);
    const cfloat* windowed =
        model.windowed == model.plain ? plain : observe(*model.windowed, windowed_);

    const Framing& framing = model.loop->framing(burst.scheme);
    const std::vector<uint32_t>& places = frame.plan.places;
    const size_t bits = places.empty() ? framing.coded_bits(burst.symbols) : places.size();
    Reception reception{burst.symbols, noise,
                        windowed,      plain,
                        nullptr,       at_least(frame.bytes, framing.code->payload_bytes(bits))};
    reception.scheme = burst.scheme;
    reception.carrier_noise = carrier_noise(frame, model);
    reception.known_mean = data_or_null(frame.plan.mean);
    reception.known_variance = data_or_null(frame.plan.variance);
    reception.places = places.empty() ? nullptr : &places;
    const size_t cells = size_t(burst.symbols) * framing.grid.layout.cells;
    if (monitor_)
        frame.estimates.assign(cells, 0);
    frame.estimate_rows.assign(model.loop->iterations(),
                               monitor_ ? frame.estimates.data() : nullptr);
    if (frame.packet.rate) {
        reception.channel =
            at_least(frame.band, burst.symbols * model.loop->detector().channel_size());
        frame.first_estimates.resize(cells);
        frame.estimate_rows[0] = frame.first_estimates.data();
    }
    // Hardly any frame but one that fails gets as far.
    if (!frame.estimate_rows.back())
        frame.estimate_rows.back() = at_least(frame.estimates, cells);
    reception.estimates = frame.estimate_rows.data();
    return reception;
}

void FrameDecoder::deliver_contents(Frame& frame, const ChannelModel& model)
{
    Packet& packet = frame.packet;
    packet.contents = format_->check(frame.burst, frame.bytes.data());
    if (packet.contents->sequence)
        packet.burst.sequence = packet.contents->sequence;
    if (!packet.rate)
        return;
    const Burst& burst = packet.burst;
    Framing& framing = model.loop->framing(burst.scheme);
    cfloat* sent = at_least(sent_, frame.first_estimates.size());
    framing.encode(burst.symbols, frame.bytes.data(), sent);
    const float spread = float(burst.sounding.doppler.spread);
    packet.best_rate = &best_rate(
        bank_.rates, *packet.rate,
        snr_histogram(model.loop->detector(), frame.band.data(), burst.symbols,
                      bank_.active_carriers, burst.sounding, model.leakage),
        {median_sinr_db(framing.grid.layout, burst.symbols, frame.first_estimates.data(), sent),
         spread * carriers(), spread / bank_.classes.back().doppler});
}

void FrameDecoder::attempt_together(const ChannelModel& model, size_t scheme)
{
    const size_t width = model.loop->detector().observation_size();
    size_t cells = 0;
    for (const Frame* frame : group_)
        cells += frame->burst.symbols * width;
    at_least(plain_, cells);
    at_least(windowed_, cells);
    receptions_.clear();
    cells = 0;
    for (Frame* frame : group_) {
        receptions_.push_back(demodulate(*frame, model, cells));
        cells += frame->burst.symbols * width;
    }

    const auto passes = [this](const Reception& reception) {
        Frame& frame = *group_[&reception - receptions_.data()];
        if (format_->check(frame.burst, reception.bytes))
            return true;
        return frame.packet.was_cut_short = is_effort_spent();
    };
    model.loop->receive(receptions_.data(), group_.size(), model.estimators.at(scheme).get(),
                        passes);
    for (size_t i = 0; i < group_.size(); ++i) {
        Frame& frame = *group_[i];
        if (receptions_[i].accepted && !frame.packet.was_cut_short)
            deliver_contents(frame, model);
        if (monitor_ && frame.packet.rate && receptions_[i].iterations == 1)
            frame.estimates = frame.first_estimates;
        frame.last_estimates = receptions_[i].iterations == model.loop->iterations()
                                   ? frame.estimate_rows.back()
                                   : nullptr;
        if (!frame.due->rescues)
            frame.lost_track = receptions_[i].lost;
        ++frame.packet.attempts;
        frame.packet.iterations += receptions_[i].iterations;
        frame.due = nullptr;
    }
}

void FrameDecoder::gather_symbols(Frame& frame) const
{
    const Layout& layout = bank_.models[0].loop->detector().grid.layout;
    const std::vector<float>& variance = frame.plan.variance;
    cfloat* cells = frame.estimates.data();
    frame.packet.symbols = cells;
    for (int j = 0, at = 0; j < frame.burst.symbols; ++j)
        for (int k = 0; k < layout.cells; ++k, ++at)
            if (layout.data_row(j % layout.rows)[k] != 0 && (variance.empty() || variance[at] != 0))
                cells[frame.packet.symbol_count++] = cells[at];
}

void FrameDecoder::decode(Frame* const frames, size_t count)
{
    Frame* const end = frames + count;
    size_t rounds = 0;
    for (Frame* frame = frames; frame != end; ++frame) {
        start(*frame);
        rounds = std::max(rounds, frame->channel->attempts.size());
    }
    for (size_t round = 0; round < rounds; ++round) {
        for (Frame* frame = frames; frame != end; ++frame)
            frame->due = prepare_attempt(*frame, round);
        for (Frame* first = frames; first != end; ++first) {
            if (!first->due)
                continue;
            const size_t model = first->due->model, scheme = first->burst.scheme;
            group_.clear();
            for (Frame* frame = first; frame != end; ++frame)
                if (frame->due && frame->due->model == model && frame->burst.scheme == scheme)
                    group_.push_back(frame);
            attempt_together(bank_.models[model], scheme);
        }
    }
    for (Frame* frame = frames; monitor_ && frame != end; ++frame)
        if (frame->packet.attempts > 0)
            gather_symbols(*frame);
}

const uint8_t* FrameDecoder::decode_header(Frame& frame)
{
    struct Unlimited {
        std::shared_ptr<const Effort>& limit;
        std::shared_ptr<const Effort> kept = std::move(limit);
        ~Unlimited() { limit = std::move(kept); }
    } unlimited{effort_};
    decode(&frame, 1);
    return frame.packet.contents ? frame.bytes.data() : nullptr;
}

} // namespace gr::dispersive
