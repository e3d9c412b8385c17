#include "kernels/burst/course/prefix_follower.h"

#include "kernels/burst/course/bend.h"

namespace gr::dispersive
{
namespace
{

// Each measurement of the clock covers this many times the symbols of the one before.
constexpr int clock_growth = 4;
// The first may slide by this share of the guard, and is repeated, since it understates a large
// error.
constexpr double first_slide = 0.25;
constexpr int first_rounds = 3, fewest_symbols = 4;
// Of the signal's power. No place is trusted to repeat better.
constexpr float least_mismatch = 1e-3f;
// In carrier spacings. Fading moves the frequency as much, and the estimators follow that.
constexpr double harmless_sweep = 0.08;
// In samples, over a frame.
constexpr double harmless_slide = 0.1;
// The share of each step that goes to the slope by which angles are unwrapped.
constexpr double slope_gain = 0.25;

cfloat direction(cfloat value) { return value == 0.0f ? 1 : value / std::abs(value); }

// Exact to the sixth order: 4% low at a quarter of a cycle per sample.
cfloat derivative(const cfloat* x)
{
    return 0.75f * (x[1] - x[-1]) - 0.15f * (x[2] - x[-2]) + (x[3] - x[-3]) / 60.0f;
}
constexpr int derivative_reach = 3;

// By weighted least squares.
std::vector<double> straight_line(const std::vector<double>& values,
                                  const std::vector<double>& trust)
{
    double total = 1e-30, middle = 0, mean = 0, spread = 1e-30, rise = 0;
    for (size_t i = 0; i < values.size(); ++i) {
        total += trust[i];
        middle += trust[i] * i;
        mean += trust[i] * values[i];
    }
    middle /= total;
    for (size_t i = 0; i < values.size(); ++i) {
        spread += trust[i] * (i - middle) * (i - middle);
        rise += trust[i] * (i - middle) * values[i];
    }
    std::vector<double> line;
    for (size_t i = 0; i < values.size(); ++i)
        line.push_back(mean / total + rise / spread * (i - middle));
    return line;
}

} // namespace

PrefixFollower::PrefixFollower(const PrefixedSymbols& shape, double max_clock)
    : shape_(shape), places_(shape.guard + shape.guard / 2), max_clock_(max_clock),
      straightener_(shape.width())
{
}

void PrefixFollower::start(const Burst& burst, const Stretch& arrived)
{
    burst_ = &burst;
    arrived_ = arrived;
    // The timing was found at the head, so that is where it holds.
    course_ = {(burst.frame_start + burst.payload_start) / 2 - arrived.first,
               shape_.middle() + burst.sounding.doppler.offset, burst.sounding.clock.value_or(0)};
}

void PrefixFollower::straighten(int antenna, size_t count, cfloat* out)
{
    straightener_(arrived_.samples[antenna], arrived_.count, dc(antenna), course_,
                  burst_->frame_start - arrived_.first, count, out);
}

const cfloat* PrefixFollower::prefix(int antenna, int symbol) const
{
    return &centred_[antenna * stride_ + derivative_reach + size_t(symbol) * shape_.period()];
}

void PrefixFollower::sum_turns(int symbols)
{
    turns_.assign(symbols, 0);
    for (int antenna = 0; antenna < arrived_.samples.antennas; ++antenna)
        for (int j = 0; j < symbols; ++j) {
            const cfloat *a = prefix(antenna, j), *b = a + shape_.carriers;
            for (int i = 0; i < places_; ++i)
                turns_[j] += weights_[antenna * places_ + i] * b[i] * std::conj(a[i]);
        }
}

// Finds the turns and the weights of the first symbols, along the course so far.
void PrefixFollower::compare(int symbols)
{
    const int antennas = arrived_.samples.antennas;
    const size_t count = size_t(symbols) * shape_.period() + shape_.guard / 2 + derivative_reach;
    stride_ = derivative_reach + count;
    centred_.assign(antennas * stride_, 0);
    weights_.assign(antennas * places_, 0);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        cfloat* samples = &centred_[antenna * stride_ + derivative_reach];
        straighten(antenna, count, samples);
        shift_down(samples, count, dc(antenna), course_.frequency, 1, samples);
        const double gain = std::sqrt(count / energy_of(samples, count));
        shift_down(samples, count, 0, 0, gain < 1e30 ? float(gain) : 0, samples);
        std::fill_n(&weights_[antenna * places_ + shape_.guard / 2], (shape_.guard + 1) / 2, 1);
    }
    for (int round = 0; round < 2; ++round) {
        sum_turns(symbols);
        std::fill(weights_.begin(), weights_.end(), least_mismatch);
        for (int j = 0; j < symbols; ++j) {
            const cfloat turn = direction(turns_[j]);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                const cfloat *a = prefix(antenna, j), *b = a + shape_.carriers;
                for (int i = 0; i < places_; ++i)
                    weights_[antenna * places_ + i] += std::norm(b[i] - turn * a[i]) / symbols;
            }
        }
        // What does not repeat at all has a mismatch of 2.
        for (float& weight : weights_)
            weight = std::max(1 / weight - 1, 0.0f);
    }
    sum_turns(symbols);
}

// What the course has left of it. The sum of a and b has noise unlike that of their difference.
double PrefixFollower::clock_error(int symbols) const
{
    double along = 0, steepness = 1e-30;
    for (int j = 0; j < symbols; ++j) {
        const cfloat turn = direction(turns_[j]);
        for (int antenna = 0; antenna < arrived_.samples.antennas; ++antenna) {
            const cfloat *a = prefix(antenna, j), *b = a + shape_.carriers;
            for (int i = 0; i < places_; ++i) {
                const float weight = weights_[antenna * places_ + i];
                const cfloat slope = (turn * derivative(a + i) + derivative(b + i)) / 2.0f;
                along += weight * (std::conj(slope) * (b[i] - turn * a[i])).real();
                steepness += weight * std::norm(slope);
            }
        }
    }
    return along / steepness / shape_.carriers;
}

void PrefixFollower::measure_clock()
{
    const double first = first_slide * shape_.guard / (max_clock_ * shape_.period());
    const int all = burst_->symbols;
    int symbols = int(std::min<double>(std::max<double>(first, fewest_symbols), all));
    for (int round = 1;; ++round) {
        compare(symbols);
        course_.clock = std::clamp((1 + course_.clock) * (1 + clock_error(symbols)) - 1,
                                   -max_clock_, max_clock_);
        if (round >= first_rounds) {
            if (symbols == all)
                return;
            symbols = std::min(symbols * clock_growth, all);
        }
    }
}

void PrefixFollower::follow_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out)
{
    start(burst, arrived);
    measure_clock();
    burst.sounding.clock = course_.clock;
    for (int antenna = 0; antenna < arrived.samples.antennas; ++antenna)
        straighten(antenna, count, out + antenna * count);
}

// In noise, prefixes tell the clock of a long frame less well than its standard does.
bool PrefixFollower::keep_clock(Burst& burst, const Stretch& arrived, size_t count, cfloat* out)
{
    if (std::abs(burst.sounding.clock.value_or(0)) * count < harmless_slide)
        return false;
    burst.sounding.clock = 0;
    start(burst, arrived);
    for (int antenna = 0; antenna < arrived.samples.antennas; ++antenna)
        straighten(antenna, count, out + antenna * count);
    return true;
}

// Of each symbol, from the head's. An angle is ambiguous by a whole carrier spacing.
std::vector<double> PrefixFollower::frequencies(int symbols) const
{
    std::vector<double> measured;
    double cycles = 0, slope = 0;
    for (int j = 0; j < symbols; ++j) {
        const double step = std::remainder(std::arg(turns_[j]) / (2 * M_PI) - cycles - slope, 1);
        measured.push_back((cycles + slope + step) / shape_.carriers);
        // One bad symbol must not carry the rest a spacing away.
        cycles += slope + step / 2;
        slope += slope_gain * step / 2;
    }
    return measured;
}

bool PrefixFollower::follow_drift(Drift drift, Burst& burst, const Stretch& arrived, size_t count,
                                  cfloat* out)
{
    if (drift == Drift::none)
        return keep_clock(burst, arrived, count, out);
    if (burst.symbols < fewest_symbols || shape_.guard < 2)
        return false;
    start(burst, arrived);
    compare(burst.symbols);
    std::vector<double> trust;
    for (const cfloat turn : turns_)
        trust.push_back(std::abs(turn));
    const std::vector<double> measured = frequencies(burst.symbols);
    const std::vector<double> line = straight_line(measured, trust);
    const std::vector<double> curve = drift == Drift::straight ? line : smoothed(measured, trust);
    // A line is worth a try if it leaves the head's frequency, and a curve if it leaves the line.
    double furthest = 0;
    for (size_t j = 0; j < curve.size(); ++j)
        furthest = std::max(furthest, std::abs(curve[j] - (drift == Drift::bent ? line[j] : 0)));
    if (!(furthest > harmless_sweep / shape_.carriers))
        return false;
    for (int antenna = 0; antenna < arrived.samples.antennas; ++antenna) {
        straighten(antenna, count, out + antenna * count);
        unbend(curve, shape_.period() / 2 + shape_.guard / 4, shape_.period(), dc(antenna),
               out + antenna * count, count);
    }
    return true;
}

} // namespace gr::dispersive
