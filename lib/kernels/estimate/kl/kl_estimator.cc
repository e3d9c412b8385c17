#include "kernels/estimate/kl/kl_estimator.h"

#include "kernels/core/require.h"
#include "kernels/estimate/kl/soft_model.h"
#include "kernels/linalg/conjugate_gradients.h"

#include <algorithm>
#include <numeric>

namespace gr::dispersive
{
namespace
{

constexpr int most_iterations = 200;

using Vector = std::vector<cfloat>;

void check(const Grid& grid, const Expansion& expansion, const KlDesign& design)
{
    require(grid.layout.cells == expansion.carriers(), "the grid must have a cell per carrier");
    require(design.floor > 0 && design.neighbours >= 0 && design.step > 0,
            "floor and step must be above 0, and neighbours 0 or more");
    require(int(design.spans.size()) ==
                std::min(design.step + 2 * design.neighbours, grid.frame_symbols),
            "spans must hold one span of each length");
    const auto within = [](const std::vector<int>& indices, int size) {
        return std::all_of(indices.begin(), indices.end(),
                           [=](int index) { return index >= 0 && index < size; });
    };
    size_t symbols = 0;
    for (const KlSpan& span : design.spans) {
        const size_t entries = ++symbols * span.unknowns();
        const int kept = int(span.kept.size());
        require(span.time.rows == int(symbols) * expansion.count() &&
                    within(span.kept, span.time.columns * expansion.modes()) &&
                    span.powers.size() == entries && span.band_powers.size() == entries &&
                    (span.mixing.rows
                         ? span.mixing.rows == span.unknowns() && span.mixing.columns == kept
                         : span.unknowns() == kept),
                "a span's tables must agree in size");
    }
    for (const KlPilotRow& row : design.rows)
        require(within(row.bins, expansion.carriers()) &&
                    row.matched.rows == int(row.bins.size()) * expansion.count() &&
                    row.matched.columns == expansion.modes(),
                "a pilot row's tables must agree in size");
    for (const auto& [key, filter] : design.filters) {
        const size_t rank = filter.modes.rows, length = key.second;
        require(int(design.rows.size()) == grid.layout.rows && length > 0 && length <= symbols &&
                    filter.modes.columns == design.spans[length - 1].unknowns() &&
                    filter.signal.size() == rank && filter.fixed.size() == rank &&
                    filter.slope.size() == rank && filter.band_powers.size() == length * rank,
                "a pilot filter's tables must agree in size");
    }
}

// Four sums side by side, since one would wait on each addition.
float dot(const float* a, const float* b, int count)
{
    float sums[4] = {};
    int i = 0;
    for (; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; ++lane)
            sums[lane] += a[i + lane] * b[i + lane];
    return std::inner_product(a + i, a + count, b + i, sums[0] + sums[1] + sums[2] + sums[3]);
}

class KlEstimator : public Estimator
{
public:
    KlEstimator(Grid given, Expansion expansion, KlDesign design, float noise)
        : Estimator(std::move(given), expansion.carriers(), expansion.band_shape(), noise),
          design_(std::move(design)), synthesis_(std::move(expansion)),
          count_(synthesis_.expansion.count()), modes_(synthesis_.expansion.modes()),
          longest_(int(design_.spans.size())), model_(synthesis_, design_.interference, longest_),
          coefficients_(longest_ * count_, modes_), correlations_(longest_ * count_, modes_),
          information_(longest_), errors_(longest_)
    {
        int rank = 0, widest = grid.layout.cells;
        for (const KlSpan& span : design_.spans) {
            rank = std::max(rank, span.time.columns);
            widest = std::max({widest, span.unknowns(), int(span.kept.size())});
            time_duals_.push_back(span.time.adjoint());
            auto& places = places_.emplace_back();
            for (const int index : span.kept)
                places.push_back(index / modes_ * int(coefficients_.stride) + index % modes_);
            auto& totals = prior_errors_.emplace_back();
            for (auto row = span.band_powers.begin(); row != span.band_powers.end();
                 row += span.unknowns())
                totals.push_back(std::accumulate(row, row + span.unknowns(), 0.0));
        }
        reduced_ = SplitMatrix(rank, modes_);
        rows_ = SplitMatrix(2, widest);
        for (Vector* vector : {&z_, &residual_, &direction_, &product_})
            vector->resize(widest);
        shares_.resize(widest);
        used_cells_.resize(grid.layout.rows);
        for (size_t i = 0; i < grid.layout.pilots.size(); ++i)
            used_cells_[i / grid.layout.cells] +=
                grid.layout.is_data[i] > 0 || grid.layout.pilots[i] != 0.0f;
    }

    void estimate(const Estimation& job) override
    {
        const size_t cells = grid.layout.cells;
        const int neighbours = design_.neighbours;
        for (size_t frame = 0, at = 0; frame < job.frames; at += job.lengths[frame++]) {
            const int length = job.lengths[frame];
            require(length > 0 && length <= grid.frame_symbols,
                    "a frame must have 1 to frame_symbols symbols");
            noise_ = checked_noise(job.noise[frame]);
            for (int start = 0, done = 0; done < length; start += design_.step) {
                symbols_ = std::min(longest_, length - start);
                first_row_ = start % grid.layout.rows;
                const size_t first = (at + start) * cells;
                solve(job.observations + first, job.mean ? job.mean + first : nullptr,
                      job.mean ? job.variance + first : nullptr);
                const int stop = start + symbols_;
                for (; done < (stop < length ? stop - neighbours : stop); ++done) {
                    synthesis_.band(coefficients_.from((done - start) * count_),
                                    job.channel + (at + done) * channel_size());
                    job.error[at + done] = span().missed + errors_[done - start];
                }
            }
        }
    }

private:
    const KlSpan& span() const { return design_.spans[symbols_ - 1]; }
    int row(int j) const { return (first_row_ + j) % grid.layout.rows; }
    const std::vector<double>& prior_errors() const { return prior_errors_[symbols_ - 1]; }

    // Leaves the span's estimate in coefficients_ and errors_.
    void solve(const cfloat* observations, const cfloat* mean, const float* variance)
    {
        const auto found = design_.filters.find({first_row_, symbols_});
        const bool has_filter = found != design_.filters.end();
        if (has_filter)
            filter_pilots(found->second, observations);
        else
            know_nothing();
        if (mean || !has_filter) {
            const size_t cells = grid.layout.cells;
            for (int j = 0; j < symbols_; ++j) {
                const float* is_data = grid.layout.data_row(row(j));
                information_[j] = model_.prepare(
                    j, mean ? mean + j * cells : grid.layout.pilot_row(row(j)),
                    mean ? variance + j * cells : is_data, is_data, noise_ + design_.floor);
            }
            iterate(observations);
            lower_errors(has_filter ? &SoftModel::Information::data : &SoftModel::Information::all);
        }
        if (!all_finite(reinterpret_cast<const float*>(z_.data()), 2 * span().unknowns()) ||
            !all_finite(errors_.data(), symbols_))
            know_nothing();
        expand(z_);
    }

    void know_nothing()
    {
        std::fill_n(z_.begin(), span().unknowns(), 0.0f);
        std::copy_n(prior_errors().begin(), symbols_, errors_.begin());
    }

    // coefficients_ from unknowns.
    void expand(const Vector& z)
    {
        const KlSpan& prior = span();
        const auto& places = places_[symbols_ - 1];
        const SplitRows x = reduced_, mixed = rows_.from(1);
        reduced_.clear();
        if (prior.mixing.rows) {
            split(z.data(), prior.unknowns(), rows_);
            combine(rows_, 1, prior.unknowns(), prior.mixing, prior.mixing.columns, mixed);
        }
        for (size_t i = 0; i < places.size(); ++i)
            x.set(0, places[i], prior.mixing.rows ? mixed.get(0, i) : z[i] * prior.scale[i]);
        combine(prior.time, prior.time.rows, prior.time.columns, x, modes_, coefficients_);
    }

    // The adjoint of expand(), from correlations_.
    void reduce(Vector& z)
    {
        const KlSpan& prior = span();
        const auto& places = places_[symbols_ - 1];
        const SplitRows x = reduced_;
        combine(time_duals_[symbols_ - 1], prior.time.columns, prior.time.rows, correlations_,
                modes_, x);
        for (size_t i = 0; i < places.size(); ++i)
            z[i] = x.get(0, places[i]) * (prior.mixing.rows ? 1 : prior.scale[i]);
        if (!prior.mixing.rows)
            return;
        split(z.data(), prior.mixing.columns, rows_);
        project(rows_, 1, prior.unknowns(), prior.mixing, prior.mixing.columns, rows_.from(1));
        for (int i = 0; i < prior.unknowns(); ++i)
            z[i] = rows_.from(1).get(0, i);
    }

    void filter_pilots(const KlPilotFilter& filter, const cfloat* observations)
    {
        const SplitRows in = rows_, out = rows_.from(1);
        const int width = count_ * int(correlations_.stride), rank = filter.modes.rows;
        for (int j = 0; j < symbols_; ++j, observations += grid.layout.cells) {
            const KlPilotRow& pilots = design_.rows[row(j)];
            for (size_t i = 0; i < pilots.bins.size(); ++i)
                in.set(0, i, observations[pilots.bins[i]]);
            SplitRows matched = pilots.matched;
            matched.stride = width;
            combine(in, 1, int(pilots.bins.size()), matched, width, correlations_.from(j * count_));
        }
        reduce(z_);
        split(z_.data(), filter.modes.columns, in);
        project(in, 1, rank, filter.modes, filter.modes.columns, out);
        for (int i = 0; i < rank; ++i) {
            const float gain = 1 / (filter.signal[i] + filter.fixed[i] + filter.slope[i] * noise_);
            out.set(0, i, out.get(0, i) * gain);
            shares_[i] = filter.signal[i] * gain;
        }
        combine(out, 1, rank, filter.modes, filter.modes.columns, in);
        interleave(in, filter.modes.columns, z_.data());
        for (int j = 0; j < symbols_; ++j) {
            const float found = dot(filter.band_powers.data() + j * rank, shares_.data(), rank);
            errors_[j] = float(std::max(prior_errors()[j] - found, 1e-7 * prior_errors()[j]));
        }
    }

    // shares_ = the inverse of the diagonal of I + A^H W A, were W |mean|^2 even in each symbol.
    void share_out(float SoftModel::Information::* which)
    {
        const int unknowns = span().unknowns();
        float* shares = shares_.data();
        std::fill_n(shares, unknowns, 1.0f);
        for (int j = 0; j < symbols_; ++j) {
            const float information = information_[j].*which,
                        *powers = &span().powers[j * unknowns];
            for (int i = 0; i < unknowns; ++i)
                shares[i] += information * powers[i];
        }
        for (int i = 0; i < unknowns; ++i)
            shares[i] = 1 / shares[i];
    }

    // out = A^H W (y - A z) - z
    void gradient(const Vector& z, const cfloat* observations, Vector& out)
    {
        expand(z);
        for (int j = 0; j < symbols_; ++j)
            model_.correlate_residual(
                j, observations ? observations + size_t(j) * grid.layout.cells : nullptr,
                coefficients_.from(j * count_), correlations_.from(j * count_));
        reduce(out);
        for (int i = 0; i < span().unknowns(); ++i)
            out[i] -= z[i];
    }

    // Conjugate gradients. In the norm of I + A^H W A, the exact solution's own error is 1 for
    // each unknown that the observations decide, which sets the scale for stopping.
    void iterate(const cfloat* observations)
    {
        const int unknowns = span().unknowns();
        share_out(&SoftModel::Information::all);
        const float decided = unknowns - std::accumulate(&shares_[0], &shares_[0] + unknowns, 0.0f);
        gradient(z_, observations, residual_);
        const auto multiply = [&](const cfloat* direction) {
            std::transform(direction, direction + unknowns, direction_.begin(), std::negate());
            gradient(direction_, nullptr, product_);
            return product_.data();
        };
        conjugate_gradients({unknowns, std::ref(multiply), shares_.data()}, residual_.data(),
                            design_.excess_error * std::max(decided, 1e-3f), most_iterations,
                            solver_, z_.data());
    }

    // Unknowns that compete for the same observations get less than the diagonal promises. As in a
    // large random system, they keep the part of the information that solves
    //   part = 1 - (unknowns decided with that part) / observations.
    void allow_for_crowding()
    {
        const int unknowns = span().unknowns();
        float observations = 1e-3f, low = 1e-9f, high = 1;
        for (int j = 0; j < symbols_; ++j)
            observations += used_cells_[row(j)];
        const auto share = [&](int i, float part) {
            return shares_[i] / (shares_[i] + part * (1 - shares_[i]));
        };
        for (int halving = 0; halving < 10 && high > 1.05f * low; ++halving) {
            const float part = halving ? std::sqrt(low * high) : high;
            float decided = float(unknowns);
            for (int i = 0; i < unknowns; ++i)
                decided -= share(i, part);
            // The solution lies between a guess and what the equation makes of it.
            const float next = 1 - decided / observations;
            low = std::max(low, std::min(part, next));
            high = std::min(high, std::max(part, next));
        }
        for (int i = 0; i < unknowns; ++i)
            shares_[i] = share(i, low);
    }

    // Joins errors_ with the error of an independent estimate from this information.
    void lower_errors(float SoftModel::Information::* which)
    {
        const int unknowns = span().unknowns();
        share_out(which);
        allow_for_crowding();
        for (int j = 0; j < symbols_; ++j) {
            const double other = dot(&span().band_powers[j * unknowns], shares_.data(), unknowns);
            if (errors_[j] > 0)
                errors_[j] = float(1 / (1 / errors_[j] + 1 / other - 1 / prior_errors()[j]));
        }
    }

    const KlDesign design_;
    BandSynthesis synthesis_;
    const int count_, modes_, longest_;
    SoftModel model_;
    std::vector<float> used_cells_; // in each layout row

    // For each length of span.
    std::vector<SplitMatrix> time_duals_;
    std::vector<std::vector<int>> places_; // of the kept entries in reduced_
    std::vector<std::vector<double>> prior_errors_;

    // The span in hand.
    int symbols_ = 0, first_row_ = 0;
    float noise_ = 0;
    SplitMatrix coefficients_, correlations_; // (symbols Q, R)
    SplitMatrix reduced_, rows_;
    std::vector<SoftModel::Information> information_;
    std::vector<float> errors_, shares_;
    Vector z_, residual_, direction_, product_;
    Arena solver_;
};

} // namespace

std::shared_ptr<Estimator> make_kl_estimator(Grid grid, Expansion expansion, KlDesign design,
                                             float noise)
{
    check(grid, expansion, design);
    return std::make_shared<KlEstimator>(std::move(grid), std::move(expansion), std::move(design),
                                         noise);
}

} // namespace gr::dispersive
