#include "kernels/estimate/wiener/wiener.h"

#include "kernels/core/require.h"
#include "kernels/core/targets.h"
#include "kernels/estimate/wiener/stretch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/estimate/wiener/wiener.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/lane_fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

template <int rows>
HWY_INLINE void multiply_rows(const cfloat* matrix, size_t columns, const Complex* in, Complex* out)
{
    Complex sums[rows];
    DISPERSIVE_UNROLL
    for (int row = 0; row < rows; ++row)
        sums[row] = complex_zero();
    for (size_t column = 0; column < columns; ++column) {
        DISPERSIVE_UNROLL
        for (int row = 0; row < rows; ++row)
            sums[row] = add_product(sums[row], splat(matrix[row * columns + column]), in[column]);
    }
    DISPERSIVE_UNROLL
    for (int row = 0; row < rows; ++row)
        out[row] = finite_or_zero(sums[row]);
}

// One matrix times a vector in each lane.
static void multiply(const cfloat* matrix, size_t rows, size_t columns, const Complex* in,
                     Complex* out)
{
    size_t row = 0;
    for (; row + 4 <= rows; row += 4)
        multiply_rows<4>(matrix + row * columns, columns, in, out + row);
    for (; row < rows; ++row)
        multiply_rows<1>(matrix + row * columns, columns, in, out + row);
}

// Takes one stretch a lane.
void apply_table(const WienerTable& table, const std::vector<PilotStretch>& stretches,
                 WienerPlan& plan)
{
    const size_t carriers = plan.transform.size, delays = plan.delays.size();
    const size_t rank = table.powers.size(), observed = table.project.size() / rank;
    Complex *x, *by_delay, *z, *responses;
    Real* damping;
    plan.workspace.carve([&](Carver& take) {
        take(x, 2 * carriers);
        take(by_delay, carriers);
        take(z, rank);
        take(responses, delays);
        take(damping, rank);
    });
    float* unused = at_least(plan.unused_diagonal, 2 * carriers);
    std::fill_n(by_delay, carriers, complex_zero());

    for (size_t first = 0; first < stretches.size(); first += lanes) {
        const PilotStretch* batch = &stretches[first];
        const int count = int(std::min<size_t>(lanes, stretches.size() - first));
        const float* rows[2][lanes];
        float noises[lanes], errors[lanes];
        int longest = 0;
        for (int r = 0; r < lanes; ++r) {
            const PilotStretch& stretch = batch[std::min(r, count - 1)];
            rows[0][r] = as_floats(stretch.pilots[0]);
            rows[1][r] = as_floats(stretch.pilots[1]);
            noises[r] = stretch.noise;
            longest = std::max(longest, stretch.symbols);
        }
        for (size_t pilot = 0; pilot * carriers < observed; ++pilot)
            to_lanes(rows[pilot], 2 * carriers, reinterpret_cast<Real*>(x + pilot * carriers));
        multiply(table.project.data(), rank, observed, x, z);
        const Real noise = load(noises);
        for (size_t i = 0; i < rank; ++i) {
            const Real weight = splat(1.0f) / (splat(table.powers[i]) + noise);
            z[i] = z[i] * weight;
            damping[i] = noise * weight;
        }

        for (int symbol = 0; symbol < longest; ++symbol) {
            Real error = splat(table.floors[symbol]);
            for (size_t i = 0; i < rank; ++i)
                error = hn::MulAdd(splat(table.shares[symbol * rank + i]), damping[i], error);
            store(error, errors);
            for (int r = 0; r < count; ++r)
                if (symbol < batch[r].symbols)
                    batch[r].errors[symbol] = errors[r];
            for (size_t d = symbol * plan.diagonals; d < (symbol + 1) * plan.diagonals; ++d) {
                multiply(&table.expand[d * delays * rank], delays, rank, z, responses);
                for (size_t l = 0; l < delays; ++l)
                    by_delay[plan.delays[l]] = responses[l];
                // The observations are spent, so their room takes the diagonal.
                forward_fft(plan.transform, by_delay, 1, x, 1);
                float* to[lanes];
                for (int r = 0; r < count; ++r)
                    to[r] = symbol < batch[r].symbols ? as_floats(batch[r].bands + d * carriers)
                                                      : unused;
                from_lanes(reinterpret_cast<Real*>(x), 2 * carriers, to, count);
            }
        }
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(apply_table);

class Wiener : public Estimator
{
public:
    Wiener(const Grid& given, int radius, std::vector<int> delays, float interference,
           std::vector<WienerTable> tables, float noise)
        : Estimator(given, given.layout.cells, {size_t(2 * radius + 1), size_t(given.layout.cells)},
                    noise),
          interference_(interference), tables_(std::move(tables)),
          plan_{size_t(2 * radius + 1), std::move(delays), LaneFft(grid.layout.cells), {}, {}}
    {
        for (const int delay : plan_.delays)
            require(delay >= 0 && delay < grid.layout.cells, "delays must be 0 to carriers - 1");
        const size_t every = grid.layout.rows, frame = grid.frame_symbols;
        require(tables_.size() == (frame > every ? 3 : 1),
                "tables must hold 3 tables, or 1 if a frame has one pilot symbol");
        for (size_t kind = 0; kind < tables_.size(); ++kind) {
            const WienerTable& table = tables_[kind];
            const size_t rank = table.powers.size();
            const size_t symbols = std::min(every, frame) + (kind == between);
            require(
                rank && table.floors.size() == symbols && table.shares.size() == symbols * rank &&
                    table.project.size() == rank * (kind == alone ? 1 : 2) * grid.layout.cells &&
                    table.expand.size() == symbols * plan_.diagonals * plan_.delays.size() * rank,
                "a table's shapes do not fit the grid");
        }
        // Each stretch fills one lane.
        const size_t stretches = std::max<size_t>(1, (frame - 1) / every);
        batch_frames = std::max(batch_frames, (max_lanes + stretches - 1) / stretches);
    }

    void estimate(const Estimation& job) override
    {
        for (auto& stretches : stretches_)
            stretches.clear();
        const size_t every = grid.layout.rows;
        for (size_t frame = 0, start = 0; frame < job.frames; start += job.lengths[frame++]) {
            const auto add = [&](Kind kind, size_t pilot, size_t first, size_t symbols) {
                const cfloat* observed = job.observations + (start + pilot) * observation_size();
                stretches_[kind].push_back(
                    {{observed, observed + (kind == alone ? 0 : every * observation_size())},
                     job.noise[frame] + interference_,
                     int(symbols),
                     job.channel + (start + first) * channel_size(),
                     job.error + start + first});
            };
            const size_t length = job.lengths[frame], last = (length - 1) / every * every;
            for (size_t pilot = 0; pilot < last; pilot += every)
                add(between, pilot, pilot, every + (pilot + every + 1 == length));
            if (last == 0)
                add(alone, 0, 0, length);
            else if (last + 1 < length)
                add(beyond, last - every, last, length - last);
        }
        const auto apply = HWY_DYNAMIC_DISPATCH(apply_table);
        for (size_t kind = 0; kind < tables_.size(); ++kind)
            apply(tables_[kind], stretches_[kind], plan_);
    }

private:
    enum Kind { alone, between, beyond };

    const float interference_;
    const std::vector<WienerTable> tables_;
    WienerPlan plan_;
    std::vector<PilotStretch> stretches_[3];
};

} // namespace

std::shared_ptr<Estimator> make_wiener(Grid grid, int radius, std::vector<int> delays,
                                       float interference, std::vector<WienerTable> tables,
                                       float noise)
{
    require(radius >= 0 && 2 * radius < grid.layout.cells, "radius must fit the carriers");
    require(interference > 0, "interference must be above 0");
    return std::make_shared<Wiener>(grid, radius, std::move(delays), interference,
                                    std::move(tables), noise);
}

} // namespace gr::dispersive
#endif
