#include "kernels/burst/formats/wifi/reader.h"

#include "kernels/burst/course/prefixed_format.h"
#include "kernels/burst/formats/wifi/dc.h"
#include "kernels/burst/formats/wifi/sounder.h"
#include "kernels/code/viterbi.h"
#include "kernels/core/crc32.h"

namespace gr::dispersive::wifi
{
namespace
{

// Both ends may be 20 ppm off.
constexpr float worst_clock = 40e-6f;
// A frame of 802.11n or ac announces itself as one at the lowest rate, but one
// of the two symbols after SIGNAL is turned by a right angle. Below this SNR, that is not asked.
constexpr int later_format_symbols = 2;
constexpr float later_format_snr_db = 4;
constexpr size_t reach = 1024;
constexpr PrefixedSymbols shape{carriers, guard, -used_cells / 2, used_cells / 2};

BurstFormat::Traits wifi_traits()
{
    // The long training is hard to mistake, so a frame that it interrupts was cut or is drowned.
    BurstFormat::Traits traits{head_symbols + Signal{0, max_length}.data_symbols(), reach, reach,
                               true, true};
    traits.most_at_once = 1 << 14;
    return traits;
}

// Twice the phase of BPSK cells, with a length from 0 to 1 for how well they agree on it.
cfloat axis_of(const Symbol& cells)
{
    std::complex<double> sum = 0;
    double energy = 0;
    for (const uint32_t place : symbol_places(1)) {
        const std::complex<double> cell = cells[place / 2];
        sum += cell * cell;
        energy += std::norm(cell);
    }
    return energy > 0 ? cfloat(sum / energy) : 0;
}

// From -1 to 1: whether BPSK cells keep the axis of those before, each on its own carrier. It is
// noisier than their common axis, but outlasts the slope that a clock error gives their phases.
double keeps_axis(const Symbol& before, const Symbol& cells)
{
    double sum = 0, energy = 0;
    for (const uint32_t place : symbol_places(1)) {
        const auto turn = std::complex<double>(cells[place / 2]) *
                          std::conj(std::complex<double>(before[place / 2]));
        sum += (turn * turn).real();
        energy += std::norm(turn);
    }
    return energy > 0 ? sum / energy : 0;
}

class Reader : public PrefixedFormat
{
public:
    Reader(std::vector<std::shared_ptr<const DelayModel>> models, double max_clock)
        : PrefixedFormat(wifi_traits(), shape, max_clock), sounder_(std::move(models))
    {
    }

    std::optional<Burst> find(const SampleHistory& history, const ReadFrame&) override
    {
        while (candidate_ || (candidate_ = search_.next(history))) {
            std::optional<Burst> burst;
            if (needed_ <= history.end())
                needed_ = read(history, burst);
            if (needed_ > history.end())
                return {};
            candidate_.reset();
            if (burst) {
                free_from_ = burst->payload_start - period;
                return burst;
            }
        }
        return {};
    }

    void reset() override
    {
        search_.reset();
        candidate_.reset();
        needed_ = 0;
        free_from_ = INT64_MIN;
    }

    Sounding sound(const Burst& burst, const Streams& samples, size_t count) override
    {
        Sounding sounding = burst.sounding;
        for (int antenna = 0; antenna < samples.antennas; ++antenna)
            if (Level& level = sounding.levels[antenna]; level.gain > 0) {
                const float power = 1 / (level.gain * level.gain);
                settle_dc(level.dc, samples[antenna], count, power * used_cells / carriers,
                          power * level.noise, level);
            }
        // The tracker follows a clock error as a slow change of the channel, whose paths may then
        // end up this far to either side.
        const float span = sounding.delay_span + 2 * worst_clock * count - 1;
        const auto& models = sounder_.models;
        size_t& model = sounding.channel_class.value();
        while (models[model]->span < span && model + 1 < models.size() &&
               models[model + 1]->span <= guard)
            ++model;
        return sounding;
    }

    void lay_out(const Burst& burst, FramePlan& plan) const override
    {
        wifi::lay_out(burst.header, plan);
    }

    std::optional<Contents> check(const Burst& burst, const uint8_t* bytes) const override
    {
        if (!ends_in_crc32(bytes + service_bytes, burst.length + fcs_bytes))
            return {};
        return Contents{bytes + service_bytes};
    }

private:
    // Gives the end of the samples that it needs. If they are all there, `found` is the verdict.
    int64_t read(const SampleHistory& history, std::optional<Burst>& found)
    {
        int64_t end = candidate_->start + Sounder::search_reach;
        if (end > history.end())
            return end;
        const std::optional<int64_t> training = sounder_.locate(history, *candidate_);
        if (!training || *training < free_from_)
            return end;
        end = *training + Sounder::head_reach;
        if (end > history.end())
            return end;
        std::optional<Burst> burst = sounder_.sound(history, *training, candidate_->frequency);
        if (!burst)
            return end;
        const Symbol cells = sounder_.matched(history, 0);
        burst->header = decode_signal(cells);
        const std::optional<Signal> signal = Signal::read(burst->header);
        if (!signal)
            return end;
        if (signal->scheme == 0 && burst->sounding.snr_db > later_format_snr_db) {
            end += later_format_symbols * period;
            if (end > history.end() || is_later_format(history, cells))
                return end;
        }
        burst->symbols = head_symbols + signal->data_symbols();
        burst->scheme = signal->scheme;
        burst->scheme_name = rates[signal->scheme].name;
        burst->length = signal->length - fcs_bytes;
        found = burst;
        return end;
    }

    uint32_t decode_signal(const Symbol& cells)
    {
        // Only the LLRs' ratios matter, so they are scaled to suit the decoder's integers.
        const float rms = float(std::sqrt(energy_of(cells.data(), carriers) / carriers));
        const cfloat turn = -std::polar(rms > 0 ? 10 / rms : 0, -std::arg(axis_of(cells)) / 2);
        float llr[data_cells];
        for (int i = 0; i < data_cells; ++i)
            llr[i] = (turn * cells[symbol_places(1)[i] / 2]).real();
        uint8_t bytes[3];
        viterbi_.decode(llr, data_cells / 2, sizeof bytes, bytes);
        uint32_t word = 0;
        for (int t = 0; t < data_cells / 2; ++t)
            word |= uint32_t(bytes[t / 8] >> (7 - t % 8) & 1) << t;
        return word;
    }

    bool is_later_format(const SampleHistory& history, Symbol before)
    {
        for (int symbol = 1; symbol <= later_format_symbols; ++symbol) {
            const Symbol cells = sounder_.matched(history, symbol);
            const cfloat axis = axis_of(before);
            if (traits.max_clock > 0
                    ? keeps_axis(before, cells) < -0.3
                    : (axis_of(cells) * std::conj(axis)).real() < -0.6f * std::norm(axis))
                return true;
            before = cells;
        }
        return false;
    }

    Search search_;
    Sounder sounder_;

    Viterbi viterbi_{ShiftRegister(generators)};
    std::optional<Candidate> candidate_; // waits for the samples up to needed_
    int64_t needed_ = 0;
    int64_t free_from_ = INT64_MIN; // an earlier training is that of the last burst again
};

} // namespace

std::shared_ptr<BurstFormat> make_reader(std::vector<std::shared_ptr<const DelayModel>> models,
                                         double max_clock)
{

    return std::make_shared<Reader>(std::move(models), max_clock);
}

} // namespace gr::dispersive::wifi
