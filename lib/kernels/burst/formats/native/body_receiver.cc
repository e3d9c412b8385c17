#include "kernels/burst/formats/native/body_receiver.h"

#include "kernels/modem/pulse.h"

namespace gr::dispersive
{
namespace
{

// What no model holds, relative to the signal: the tails of paths, phase noise, distortion.
constexpr float least_noise = 1e-3f, least_noise_on_retry = 1e-2f;
// Fewer symbols than this tell less of the Doppler spread than the head does.
constexpr int symbols_for_spread = 8;

BodyDesign checked(BodyDesign design)
{
    require(design.plain && design.windowed && design.detector && !design.classes.empty(),
            "the demodulators, the detector and a channel class must be given");
    for (const auto& demodulator : {design.plain, design.windowed})
        require(demodulator->inputs.size() == 1 && demodulator->outputs.size() == 1 &&
                    demodulator->inputs[0].items == design.plain->inputs[0].items &&
                    demodulator->outputs[0].frame_bytes() ==
                        design.detector->observation_size() * sizeof(cfloat),
                "each demodulator must turn one antenna's samples into a symbol's observations");
    const size_t carriers = design.detector->observation_size();
    for (const ChannelClass& member : design.classes)
        require(member.estimator && member.estimator->observation_size() == carriers &&
                    member.estimator->grid.frame_symbols == design.detector->grid.frame_symbols,
                "the estimators and the detector must be made for the same link");
    require(design.first_carrier >= 0 && design.first_carrier <= design.last_carrier &&
                size_t(design.last_carrier) < carriers && design.symbol_energy > 0 &&
                design.pilot_filter.size() % carriers == 0 && design.centre >= 0,
            "the band, symbol_energy, pilot_filter and centre must suit the link");
    return design;
}

} // namespace

BodyReceiver::BodyReceiver(BodyDesign design, int head_samples)
    : design_(checked(std::move(design))), head_samples_(head_samples),
      loop_({{design_.detector, design_.code}}, design_.iterations), format_(loop_.framing()),
      carriers_(int(design_.detector->observation_size())),
      period_(int(design_.plain->inputs[0].items)), inverse_(carriers_, Fft::backward),
      canceller_(size(max_length())), response_(carriers_)
{
}

int64_t BodyReceiver::begin(const Arrival& arrival) const
{
    return arrival.start + head_samples_ - design_.centre;
}

size_t BodyReceiver::size(size_t length) const
{
    return size_t(format_.symbols(length)) * period_ +
           std::max(design_.plain->inputs[0].lookahead, design_.windowed->inputs[0].lookahead);
}

float BodyReceiver::signal_power(const cfloat* plain, int symbols, float noise) const
{
    const int width = design_.last_carrier - design_.first_carrier + 1;
    double energy = 0;
    for (int j = 0; j < symbols; ++j)
        energy += energy_of(plain + j * carriers_ + design_.first_carrier, width) / symbols;
    const double signal = std::max(energy - double(width) * noise, energy / 10);
    return std::max(float(signal / design_.symbol_energy), 1e-30f);
}

// The head is too short to find the centre of a wide Doppler spectrum, so the pilots refine it.
Doppler BodyReceiver::pilot_doppler(const Arrival& arrival, const cfloat* plain, int symbols)
{
    const int rows = int(design_.pilot_filter.size()) / carriers_;
    if (rows == 0)
        return arrival.doppler;
    const int reach = int(arrival.delay_span / 2) + 1, taps = 2 * reach + 1;
    cfloat* to = at_least(responses_, size_t(symbols) * taps);
    for (int j = 0; j < symbols; ++j) {
        multiply(plain + j * carriers_, &design_.pilot_filter[j % rows * carriers_], carriers_,
                 response_.data());
        inverse_(response_.data(), response_.data());
        for (int delay = -reach; delay <= reach; ++delay)
            *to++ = response_[wrap(delay, carriers_)];
    }
    const double noise = arrival.noise * energy_of(design_.pilot_filter.data(), carriers_);
    const Doppler found = measure_doppler(responses_.data(), symbols, taps, period_, noise,
                                          0.5 * head_samples_ / period_);
    return {arrival.doppler.offset + found.offset,
            symbols < symbols_for_spread ? std::max(found.spread, arrival.doppler.spread)
                                         : found.spread};
}

size_t BodyReceiver::class_for(float delay_span, double doppler) const
{
    const auto& classes = design_.classes;
    const auto suits = [&](const ChannelClass& member) {
        return member.delay_span >= delay_span && member.doppler >= doppler;
    };
    return std::find_if(classes.begin(), classes.end() - 1, suits) - classes.begin();
}

void BodyReceiver::demodulate(Body& body, const cfloat* samples)
{
    const Arrival& arrival = body.arrival;
    const int symbols = body.symbols;
    const size_t count = size(arrival.header.length), first = body.first_symbol * carriers_;
    const size_t total = first + size_t(symbols) * carriers_;
    cfloat* plain = at_least(plain_, total) + first;

    const cfloat dc = mean_of(samples, count);
    shift_down(samples, count, dc, arrival.doppler.offset, 1, at_least(samples_, count));
    run(*design_.plain, symbols, samples_.data(), plain);
    const float signal = signal_power(plain, symbols, arrival.noise);
    const Doppler doppler = pilot_doppler(arrival, plain, symbols);

    shift_down(samples, count, dc, doppler.offset, 1 / std::sqrt(signal), samples_.data());
    run(*design_.plain, symbols, samples_.data(), plain);
    if (design_.windowed != design_.plain)
        run(*design_.windowed, symbols, samples_.data(), at_least(windowed_, total) + first);

    const float noise = std::clamp(arrival.noise / signal, 1e-10f, 10.0f);
    body.noise = noise + least_noise;
    body.packet.snr_db = -10 * std::log10(noise);
    body.packet.doppler = doppler;
}

void BodyReceiver::add(const Arrival& arrival, const cfloat* samples)
{
    Body body{arrival, samples, format_.symbols(arrival.header.length), symbols_, bytes_};
    body.packet.header = arrival.header;
    body.packet.position = arrival.start;
    body.packet.delay_span = arrival.delay_span;
    demodulate(body, samples);
    body.due = class_for(arrival.delay_span, body.packet.doppler.spread);
    bodies_.push_back(body);
    symbols_ += body.symbols;
    bytes_ += loop_.framing().payload_bytes(body.symbols);
}

// A second try is worth its cost in a wider class, or without a tone.
void BodyReceiver::prepare_retry(Body& body)
{
    const size_t count = size(body.arrival.header.length), widest = design_.classes.size() - 1;
    if (canceller_.cancel(body.samples, count, at_least(cleaned_, count)))
        demodulate(body, cleaned_.data());
    else if (class_for(body.arrival.delay_span, body.packet.doppler.spread) == widest)
        return;
    body.noise = std::max(body.noise, least_noise_on_retry);
    body.due = widest;
}

void BodyReceiver::decode_class(size_t index)
{
    const size_t cells = design_.detector->grid.layout.cells, iterations = design_.iterations;
    const cfloat* windowed = (design_.windowed == design_.plain ? plain_ : windowed_).data();
    at_least(estimate_rows_, bodies_.size() * iterations);
    receptions_.clear();
    received_.clear();
    for (Body& body : bodies_) {
        if (body.due != index)
            continue;
        const size_t first = body.first_symbol * carriers_;
        Reception reception{body.symbols,   {body.noise}, windowed + first,
                            &plain_[first], nullptr,      &frames_[body.first_byte]};
        if (design_.monitor) {
            cfloat** rows = &estimate_rows_[received_.size() * iterations];
            std::fill_n(rows, iterations, &estimates_[body.first_symbol * cells]);
            reception.estimates = rows;
        }
        receptions_.push_back(reception);
        received_.push_back(&body);
    }
    loop_.receive(receptions_.data(), receptions_.size(), design_.classes[index].estimator.get(),
                  [this](const Reception& frame) {
                      const Body& body = *received_[&frame - receptions_.data()];
                      return BodyFormat::passes(body.packet.header, frame.bytes);
                  });
    for (size_t i = 0; i < received_.size(); ++i) {
        Body& body = *received_[i];
        body.packet.passed = receptions_[i].accepted;
        body.packet.iterations += receptions_[i].iterations;
        body.due.reset();
    }
}

void BodyReceiver::gather_symbols(Body& body)
{
    const Layout& layout = design_.detector->grid.layout;
    cfloat* cells = &estimates_[body.first_symbol * layout.cells];
    body.packet.symbols = cells;
    for (int j = 0; j < body.symbols; ++j)
        for (int k = 0; k < layout.cells; ++k)
            if (layout.data_row(j % layout.rows)[k] != 0)
                cells[body.packet.symbol_count++] = cells[j * layout.cells + k];
}

void BodyReceiver::decode(const Deliver& deliver)
{
    if (bodies_.empty())
        return;
    at_least(frames_, bytes_);
    if (design_.monitor)
        at_least(estimates_, symbols_ * design_.detector->grid.layout.cells);
    for (size_t index = 0; index < design_.classes.size(); ++index)
        decode_class(index);
    for (Body& body : bodies_)
        if (!body.packet.passed)
            prepare_retry(body);
    decode_class(design_.classes.size() - 1);
    for (Body& body : bodies_) {
        body.packet.remaining = BodyFormat::remaining(&frames_[body.first_byte]);
        body.packet.payload = BodyFormat::payload(&frames_[body.first_byte]);
        if (design_.monitor)
            gather_symbols(body);
        deliver(body.packet);
    }
    bodies_.clear();
    symbols_ = bytes_ = 0;
}

} // namespace gr::dispersive
