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
          longest_(int(design_.spans.size())),
          model_(synthesis_, design_.interference, longest_, design_.weighting),
          information_(longest_), errors_(longest_), coefficients_(longest_ * count_, modes_),
          correlations_(longest_ * count_, modes_)
    {
        take_carrier_noise();
        int rank = 0, unknowns = 0, kept = 0, filter_rank = 0;
        size_t pilots = 0;
        for (const KlSpan& span : design_.spans) {
            rank = std::max(rank, span.time.columns);
            unknowns = std::max(unknowns, span.unknowns());
            kept = std::max(kept, int(span.kept.size()));
            time_duals_.push_back(span.time.adjoint());
            auto& places = places_.emplace_back();
            for (const int index : span.kept)
                places.push_back(index / modes_ * int(coefficients_.stride) + index % modes_);
            auto& totals = prior_errors_.emplace_back();
            for (auto row = span.band_powers.begin(); row != span.band_powers.end();
                 row += span.unknowns())
                totals.push_back(std::accumulate(row, row + span.unknowns(), 0.0));
        }
        for (const KlPilotRow& row : design_.rows)
            pilots = std::max(pilots, row.bins.size());
        for (const auto& [key, filter] : design_.filters)
            filter_rank = std::max(filter_rank, filter.modes.rows);
        x_ = x_correlations_ = SplitMatrix(rank, modes_);
        kept_x_ = kept_correlations_ = SplitMatrix(1, kept);
        split_z_ = z_correlations_ = SplitMatrix(1, unknowns);
        pilot_observations_ = SplitMatrix(1, int(pilots));
        filter_modes_ = SplitMatrix(1, filter_rank);
        signal_shares_.resize(filter_rank);
        for (Vector* vector : {&z_, &matched_, &residual_, &direction_, &product_})
            vector->resize(unknowns);
        preconditioner_.resize(unknowns);
        posterior_variances_.resize(unknowns);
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
                      job.mean ? job.variance + first : nullptr,
                      any_noise(job.carrier_noise, first));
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

    // The span's carrier noise. Zeros count as none, so that they give the same result.
    const float* any_noise(const float* all, size_t first) const
    {
        if (!all)
            return nullptr;
        const float *own = all + first, *end = own + size_t(symbols_) * grid.layout.cells;
        return std::any_of(own, end, [](float variance) { return variance > 0; }) ? own : nullptr;
    }

    // Leaves the span's estimate in coefficients_ and errors_.
    void solve(const cfloat* observations, const cfloat* mean, const float* variance,
               const float* carrier_noise)
    {
        const auto found = design_.filters.find({first_row_, symbols_});
        const bool has_filter = !carrier_noise && found != design_.filters.end();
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
                    mean ? variance + j * cells : is_data, is_data, noise_ + design_.floor,
                    carrier_noise ? carrier_noise + j * cells : nullptr);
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
        const SplitRows x = x_, mixed = kept_x_;
        x_.clear();
        if (prior.mixing.rows) {
            split(z.data(), prior.unknowns(), split_z_);
            combine(split_z_, 1, prior.unknowns(), prior.mixing, prior.mixing.columns, mixed);
        }
        for (size_t i = 0; i < places.size(); ++i)
            x.set(0, places[i], prior.mixing.rows ? mixed.get(0, i) : z[i] * prior.scale[i]);
        combine(prior.time, prior.time.rows, prior.time.columns, x, modes_, coefficients_);
    }

    // The adjoint of expand(), from correlations_.
    void reduce(Vector& out)
    {
        const KlSpan& prior = span();
        const auto& places = places_[symbols_ - 1];
        const SplitRows x = x_correlations_, kept = kept_correlations_;
        combine(time_duals_[symbols_ - 1], prior.time.columns, prior.time.rows, correlations_,
                modes_, x);
        if (!prior.mixing.rows) {
            for (size_t i = 0; i < places.size(); ++i)
                out[i] = x.get(0, places[i]) * prior.scale[i];
            return;
        }
        for (size_t i = 0; i < places.size(); ++i)
            kept.set(0, i, x.get(0, places[i]));
        const SplitRows z = z_correlations_;
        project(kept, 1, prior.unknowns(), prior.mixing, prior.mixing.columns, z);
        for (int i = 0; i < prior.unknowns(); ++i)
            out[i] = z.get(0, i);
    }

    // z_ and errors_ from the pilots alone.
    void filter_pilots(const KlPilotFilter& filter, const cfloat* observations)
    {
        const SplitRows seen = pilot_observations_, modes = filter_modes_;
        const int width = count_ * int(correlations_.stride), rank = filter.modes.rows;
        const int unknowns = filter.modes.columns;
        for (int j = 0; j < symbols_; ++j, observations += grid.layout.cells) {
            const KlPilotRow& pilots = design_.rows[row(j)];
            for (size_t i = 0; i < pilots.bins.size(); ++i)
                seen.set(0, i, observations[pilots.bins[i]]);
            SplitRows matched = pilots.matched;
            matched.stride = width;
            combine(seen, 1, int(pilots.bins.size()), matched, width,
                    correlations_.from(j * count_));
        }
        reduce(matched_);
        split(matched_.data(), unknowns, z_correlations_);
        project(z_correlations_, 1, rank, filter.modes, unknowns, modes);
        for (int i = 0; i < rank; ++i) {
            const float gain = 1 / (filter.signal[i] + filter.fixed[i] + filter.slope[i] * noise_);
            modes.set(0, i, modes.get(0, i) * gain);
            signal_shares_[i] = filter.signal[i] * gain;
        }
        combine(modes, 1, rank, filter.modes, unknowns, split_z_);
        interleave(split_z_, unknowns, z_.data());
        for (int j = 0; j < symbols_; ++j) {
            const float found =
                dot(filter.band_powers.data() + j * rank, signal_shares_.data(), rank);
            errors_[j] = float(std::max(prior_errors()[j] - found, 1e-7 * prior_errors()[j]));
        }
    }

    // The inverse of the diagonal of I + A^H W A, were W |mean|^2 even in each symbol.
    void invert_diagonal(float SoftModel::Information::* which, float* out) const
    {
        const int unknowns = span().unknowns();
        std::fill_n(out, unknowns, 1.0f);
        for (int j = 0; j < symbols_; ++j) {
            const float information = information_[j].*which,
                        *powers = &span().powers[j * unknowns];
            for (int i = 0; i < unknowns; ++i)
                out[i] += information * powers[i];
        }
        for (int i = 0; i < unknowns; ++i)
            out[i] = 1 / out[i];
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
        invert_diagonal(&SoftModel::Information::all, preconditioner_.data());
        const float decided = unknowns - std::accumulate(preconditioner_.begin(),
                                                         preconditioner_.begin() + unknowns, 0.0f);
        gradient(z_, observations, residual_);
        const auto multiply = [&](const cfloat* direction) {
            std::transform(direction, direction + unknowns, direction_.begin(), std::negate());
            gradient(direction_, nullptr, product_);
            return product_.data();
        };
        conjugate_gradients({unknowns, std::ref(multiply), preconditioner_.data()},
                            residual_.data(), design_.excess_error * std::max(decided, 1e-3f),
                            most_iterations, solver_, z_.data());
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
        const auto crowded = [&](int i, float part) {
            const float alone = posterior_variances_[i];
            return alone / (alone + part * (1 - alone));
        };
        for (int halving = 0; halving < 10 && high > 1.05f * low; ++halving) {
            const float part = halving ? std::sqrt(low * high) : high;
            float decided = float(unknowns);
            for (int i = 0; i < unknowns; ++i)
                decided -= crowded(i, part);
            // The solution lies between a guess and what the equation makes of it.
            const float next = 1 - decided / observations;
            low = std::max(low, std::min(part, next));
            high = std::min(high, std::max(part, next));
        }
        for (int i = 0; i < unknowns; ++i)
            posterior_variances_[i] = crowded(i, low);
    }

    // Joins errors_ with the error of an independent estimate from this information.
    void lower_errors(float SoftModel::Information::* which)
    {
        const int unknowns = span().unknowns();
        invert_diagonal(which, posterior_variances_.data());
        allow_for_crowding();
        for (int j = 0; j < symbols_; ++j) {
            const double other =
                dot(&span().band_powers[j * unknowns], posterior_variances_.data(), unknowns);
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
    std::vector<std::vector<int>> places_; // of the kept entries in x_
    std::vector<std::vector<double>> prior_errors_;

    // The span in hand.
    int symbols_ = 0, first_row_ = 0;
    float noise_ = 0;
    std::vector<SoftModel::Information> information_; // (symbols)
    std::vector<float> errors_;                       // (symbols) power of the band's error
    Vector z_;                                        // (Z) the estimate
    std::vector<float> posterior_variances_;          // (Z) of z_

    // The stages of expand(), in the names of KlSpan, and beside each its adjoint in reduce().
    SplitMatrix split_z_, z_correlations_;    // (1, Z)
    SplitMatrix kept_x_, kept_correlations_;  // (1, kept)
    SplitMatrix x_, x_correlations_;          // (rank, R)
    SplitMatrix coefficients_, correlations_; // (symbols Q, R)

    // The pilot filter.
    SplitMatrix pilot_observations_;   // (1, bins) of one symbol
    Vector matched_;                   // (Z) A^H W y
    SplitMatrix filter_modes_;         // (1, rank) z_ along the filter's eigenvectors
    std::vector<float> signal_shares_; // (rank) of the power along each

    // Conjugate gradients, each (Z).
    std::vector<float> preconditioner_;
    Vector residual_, direction_, product_;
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
