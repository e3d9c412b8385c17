#include "kernels/burst/front/stages.h"
#include "kernels/core/fft.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{
namespace
{

// A frame's bins to a carrier. They set how close to the band a neighbour may lie.
constexpr int fineness = 8;
// There is a neighbour if the guard band has this share of the band's power, more than an offset
// moves there, on top of this many times the band's density, more than noise has by chance.
constexpr double moved_share = 0.5, chance_density = 5;
// Over the band's density: a bin stays below the first, and is gone above the second.
constexpr float kept_density = 4, gone_density = 8;
// It stays on guard for about two packets, since a neighbour that sends bursts will be back.
constexpr int quiet_frames = 32;
// A neighbour that counts brings half the band's power or more. So a probe is transformed only if
// its energy differs by this factor from the last such one's, and otherwise one in this many.
constexpr float energy_rise = 1.3f;
constexpr size_t due_probes = 16;

// A windowed FFT that is turned so that the band fills its first bins, and the guard the others.
struct Analyser {
    Analyser(int size, int first_bin, int band, int sine_power)
        : size(size), first_bin(first_bin), band(band), window(size), bins(size),
          forward(size, Fft::forward)
    {
        for (int n = 0; n < size; ++n)
            window[n] = cfloat(std::polar(std::pow(std::sin(M_PI * n / size), sine_power),
                                          -2 * M_PI * first_bin * n / size));
    }

    void transform(const cfloat* samples)
    {
        multiply(samples, window.data(), size, bins.data());
        forward(bins.data(), bins.data());
    }

    bool sees_neighbour() const
    {
        const double limit = moved_share + chance_density * (size - band) / band;
        return energy_of(&bins[band], size - band) > limit * energy_of(bins.data(), band);
    }

    const int size, first_bin, band;
    Buffer<cfloat> window, bins;
    Fft forward;
};

// While it watches, it probes every other stretch of `carriers` samples. While it filters, it
// subtracts what it finds in frames that overlap by half, with a sine window before and after.
class ChannelFilter : public Stage
{
public:
    ChannelFilter(int antennas, int carriers, int lowest, int highest)
        : Stage(antennas), hop_(fineness * carriers / 2), backlog_(antennas),
          probe_(carriers, lowest, highest - lowest + 1, 2),
          frame_(2 * hop_, fineness * lowest - fineness / 2, fineness * probe_.band + 1, 1),
          backward_(2 * hop_, Fft::backward), synthesis_(2 * hop_), powers_(2 * hop_),
          tails_(antennas * hop_)
    {
        for (int n = 0; n < 2 * hop_; ++n)
            synthesis_[n] = std::conj(frame_.window[n]) / float(2 * hop_);
        reset();
    }

    Piece push(const Piece& in, bool ends) override
    {
        backlog_.append(in, done_ - hop_);
        const int64_t first = done_, end = backlog_.end();
        if (ends)
            backlog_.append_zeros(2 * hop_);
        while (frames_left_ ? filter(end) : watch(end, ends)) {
        }
        return backlog_.piece(first, std::min(done_, end));
    }

    void reset() override
    {
        backlog_.reset(hop_);
        done_ = probe_start_ = frames_left_ = 0;
        probes_ = 0;
    }

    size_t latency() const override { return 2 * hop_; }

private:
    // These two take one step, and tell whether the samples sufficed.
    bool watch(int64_t end, bool ends)
    {
        // No packet ends within the first probe, so that one can wait for its verdict.
        const bool waits = probe_start_ == 0 && !ends;
        const int64_t probe_end = probe_start_ + probe_.size;
        if (probe_end > end) {
            done_ = waits ? 0 : std::max(done_, end);
            return false;
        }
        done_ = probe_start_ == 0 ? 0 : probe_end;
        if (probe_sees_neighbour()) {
            frames_left_ = quiet_frames;
            probes_ = 0;
            has_tails_ = false;
        }
        probe_start_ += 2 * probe_.size;
        return true;
    }

    bool filter(int64_t end)
    {
        if (done_ >= end || done_ + 2 * hop_ > backlog_.end())
            return false;
        for (int antenna = 0; !has_tails_ && antenna < antennas_; ++antenna)
            keep_tail(antenna, find_neighbours(antenna, done_ - hop_));
        has_tails_ = true;
        --frames_left_;
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            const cfloat* found = find_neighbours(antenna, done_);
            cfloat* samples = backlog_.at(antenna, done_);
            for (int n = 0; n < hop_; ++n)
                samples[n] -= tails_[antenna * hop_ + n] + found[n];
            keep_tail(antenna, found);
        }
        probe_start_ = done_ += hop_;
        return true;
    }

    bool probe_sees_neighbour()
    {
        const bool is_due = probes_++ % due_probes == 0;
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            const cfloat* samples = backlog_.at(antenna, probe_start_);
            float energy;
            block_energies(samples, mean_of(samples, probe_.size), probe_.size, 1, &energy);
            float& known = known_energies_[antenna];
            if (!is_due && energy <= energy_rise * known && known <= energy_rise * energy)
                continue;
            known = energy;
            probe_.transform(samples);
            // Hann's window confines DC to three bins.
            for (int bin = -1; bin <= 1; ++bin)
                probe_.bins[(bin - probe_.first_bin + probe_.size) % probe_.size] = 0;
            if (probe_.sees_neighbour())
                return true;
        }
        return false;
    }

    void keep_tail(int antenna, const cfloat* found)
    {
        std::copy_n(found + hop_, hop_, &tails_[antenna * hop_]);
    }

    // From the median, which a tone in the band does not move.
    float band_density()
    {
        const int count = frame_.band / fineness;
        for (int i = 0; i < count; ++i)
            powers_[i] = std::norm(frame_.bins[i * fineness + fineness / 2]);
        std::nth_element(&powers_[0], &powers_[count / 2], &powers_[count]);
        return powers_[count / 2] / float(M_LN2);
    }

    // Their windowed samples in the frame from `start`.
    const cfloat* find_neighbours(int antenna, int64_t start)
    {
        const int size = frame_.size;
        const cfloat* samples = backlog_.at(antenna, start);
        cfloat* bins = frame_.bins.data();
        shift_down(samples, size, mean_of(samples, size), 0, 1, bins);
        frame_.transform(bins);
        if (!frame_.sees_neighbour()) {
            std::fill_n(bins, size, 0);
            return bins;
        }
        frames_left_ = quiet_frames;
        const float unit = (fineness + 1) * band_density() + 1e-30f;
        for (int k = 0; k < size; ++k)
            powers_[k] = std::norm(bins[k]);
        std::fill_n(bins, frame_.band, 0);
        for (int k = frame_.band; k < size; ++k) {
            float around = 0;
            for (int i = k - fineness / 2; i <= k + fineness / 2; ++i)
                around += powers_[i < size ? i : i - size];
            bins[k] *= std::clamp((around / unit - kept_density) / (gone_density - kept_density),
                                  0.0f, 1.0f);
        }
        backward_(bins, bins);
        multiply(bins, synthesis_.data(), size, bins);
        return bins;
    }

    const int hop_;
    Backlog backlog_; // filtered in place, up to done_
    Analyser probe_, frame_;
    Fft backward_;
    Buffer<cfloat> synthesis_;
    std::vector<float> powers_;
    Buffer<cfloat> tails_; // (antennas, hop) the second half of what the last frame found
    bool has_tails_ = false;
    std::array<float, max_antennas> known_energies_{}; // of the last probe that was transformed
    size_t probes_ = 0;
    int64_t done_ = 0, probe_start_ = 0;
    int frames_left_ = 0; // 0 while it watches
};

} // namespace

std::unique_ptr<Stage> make_channel_filter(int antennas, int carriers, int lowest, int highest)
{
    require(carriers >= 4 && carriers <= 1 << 16 && lowest >= -carriers / 2 && lowest <= highest &&
                highest <= carriers / 2 && highest - lowest + 1 < carriers,
            "a channel filter needs a band among 4 to 65536 carriers, and a guard band");
    return std::make_unique<ChannelFilter>(antennas, carriers, lowest, highest);
}

} // namespace gr::dispersive
