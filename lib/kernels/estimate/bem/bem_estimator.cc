#include "kernels/estimate/bem/bem_estimator.h"

#include "kernels/core/require.h"
#include "kernels/linalg/pivot.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

// An entry of R_d's upper triangle, by its place among the observed bins.
struct Pair {
    int lower, upper;
};

class BemEstimator : public Estimator
{
public:
    BemEstimator(Grid given, Expansion expansion, BemDesign design, float noise)
        : Estimator(std::move(given), expansion.carriers(), expansion.band_shape(), noise),
          design_(std::move(design)), synthesis_(std::move(expansion)),
          responses_(synthesis_.mode_responses()), carriers_(synthesis_.expansion.carriers()),
          count_(synthesis_.expansion.count()), modes_(synthesis_.expansion.modes()),
          unknowns_(count_ * modes_), spectrum_(carriers_), product_(carriers_), result_(carriers_),
          shares_(unknowns_)
    {
        int most = 0;
        for (const auto& bins : design_.bins) {
            most = std::max(most, int(bins.size()));
            auto& by_distance = pairs_.emplace_back(design_.distances.size());
            for (int upper = 0; upper < int(bins.size()); ++upper)
                for (int lower = 0; lower <= upper; ++lower)
                    by_distance[index_of(bins[upper] - bins[lower])].push_back({lower, upper});
        }
        model_ = SplitMatrix(most, unknowns_);
        factor_ = SplitMatrix(most, most);
        whitened_ = SplitMatrix(most, unknowns_);
        rows_ = SplitMatrix(3, std::max(most, unknowns_));
        inverse_pivots_.resize(most);
    }

    void estimate(const Estimation& job) override
    {
        const size_t cells = carriers_;
        for (size_t frame = 0, at = 0; frame < job.frames; ++frame) {
            const float noise = checked_noise(job.noise[frame]) + design_.floor;
            for (int j = 0; j < job.lengths[frame]; ++j, ++at) {
                const int row = j % grid.layout.rows;
                if (job.mean)
                    prepare(row, job.mean + at * cells, job.variance + at * cells, noise);
                else if (row != pilot_row_ || noise != pilot_noise_)
                    prepare(row, grid.layout.pilot_row(row), grid.layout.data_row(row), noise);
                pilot_row_ = job.mean ? -1 : row;
                pilot_noise_ = noise;
                apply(row, job.observations + at * cells, job.channel + at * channel_size());
                job.error[at] = error_;
            }
        }
    }

private:
    size_t index_of(int distance) const
    {
        const auto& all = design_.distances;
        const auto found = std::lower_bound(all.begin(), all.end(), distance);
        require(found != all.end() && *found == distance, "distances must hold those of the bins");
        return found - all.begin();
    }

    void prepare(int row, const cfloat* mean, const float* variance, float noise)
    {
        const int size = int(design_.bins[row].size());
        form_model(design_.bins[row], mean);
        for (int i = 0; i < size; i += 3) {
            const int first = i / max_lanes * max_lanes;
            project(model_.from(i), std::min(3, size - i), size - first, model_.from(first),
                    unknowns_, factor_.from(i, first));
        }
        add_interference(row, variance);
        factorise(size, noise);
    }

    // P, with a column D_q diag(mean) U_r for each coefficient.
    void form_model(const std::vector<int>& bins, const cfloat* mean)
    {
        const SplitRows model = model_;
        for (int r = 0; r < modes_; ++r) {
            multiply(responses_.from(r), false, mean, carriers_, product_.data());
            synthesis_.backward(product_.data(), spectrum_.data());
            for (int q = 0; q < count_; ++q) {
                multiply(synthesis_.expansion.functions.from(q), false, spectrum_.data(), carriers_,
                         product_.data());
                synthesis_.forward(product_.data(), result_.data());
                for (size_t i = 0; i < bins.size(); ++i)
                    model.set(i, q * modes_ + r, result_[bins[i]]);
            }
        }
    }

    void add_interference(int row, const float* variance)
    {
        const SplitRows covariance = factor_;
        for (int k = 0; k < carriers_; ++k)
            product_[k] = std::max(0.0f, variance[k]);
        synthesis_.forward(product_.data(), spectrum_.data());
        for (size_t i = 0; i < design_.distances.size(); ++i) {
            if (pairs_[row][i].empty())
                continue;
            multiply(design_.interference.from(i), false, spectrum_.data(), carriers_,
                     product_.data());
            synthesis_.backward(product_.data(), result_.data());
            for (const auto [lower, upper] : pairs_[row][i])
                covariance.set(lower, upper,
                               covariance.get(lower, upper) +
                                   std::conj(result_[design_.bins[row][upper]]));
        }
    }

    // covariance + noise I = U^H diag(inverse_pivots) U, in place, and whitened = the same row
    // operations on P. Each new row is one combination of the rows up to itself.
    // The lanes run along the rows, since there is one matrix at a time. linalg/ldl-inl.h, with one
    // matrix in each lane, takes 8 times as long for one of 50 observations and 24 unknowns
    // (AVX-512).
    void factorise(int size, float noise)
    {
        const SplitRows factor = factor_, weights = rows_, whitened = whitened_;
        std::fill(shares_.begin(), shares_.end(), 1.0f);
        for (int i = 0; i < size; ++i) {
            for (int k = 0; k < i; ++k)
                weights.set(0, k, -std::conj(factor.get(k, i)) * inverse_pivots_[k]);
            weights.set(0, i, 1);
            const int first = i / max_lanes * max_lanes;
            combine(weights, 1, i + 1, factor.from(0, first), size - first, factor.from(i, first));
            inverse_pivots_[i] = 1 / guarded_pivot(factor.get(i, i).real(), noise);
            std::copy_n(model_.from(i).re, unknowns_, whitened.from(i).re);
            std::copy_n(model_.from(i).im, unknowns_, whitened.from(i).im);
            combine(weights, 1, i + 1, whitened, unknowns_, whitened.from(i));
            for (int u = 0; u < unknowns_; ++u)
                shares_[u] -= std::norm(whitened.get(i, u)) * inverse_pivots_[i];
        }
        error_ = design_.missed;
        for (int u = 0; u < unknowns_; ++u)
            error_ += design_.band_powers[u] * (shares_[u] >= -1 ? std::abs(shares_[u]) : 1);
    }

    void apply(int row, const cfloat* observations, cfloat* band)
    {
        const auto& bins = design_.bins[row];
        const int size = int(bins.size());
        // Works on conj(y), so that both the substitution and the sum run along stored rows.
        const SplitRows rest = rows_.from(1), sum = rows_.from(2), factor = factor_;
        for (int i = 0; i < size; ++i)
            rest.set(0, i, std::conj(observations[bins[i]]));
        for (int i = 0; i < size; ++i) {
            const cfloat value = rest.get(0, i) * inverse_pivots_[i];
            rest.set(0, i, value);
            for (int k = i + 1; k < size; ++k)
                rest.set(0, k, rest.get(0, k) - value * factor.get(i, k));
        }
        combine(rest, 1, size, whitened_, unknowns_, sum);
        for (int u = 0; u < unknowns_; ++u)
            sum.im[u] = -sum.im[u];
        synthesis_.band({sum.re, sum.im, modes_}, band);
    }

    const BemDesign design_;
    BandSynthesis synthesis_;
    const SplitMatrix responses_;
    const int carriers_, count_, modes_, unknowns_;
    std::vector<std::vector<std::vector<Pair>>> pairs_; // by row and distance

    Buffer<cfloat> spectrum_, product_, result_;
    SplitMatrix model_, factor_, whitened_, rows_;
    std::vector<float> inverse_pivots_, shares_;
    float error_ = 0;
    // With pilots alone, the factors serve again while these stay the same.
    int pilot_row_ = -1;
    float pilot_noise_ = 0;
};

} // namespace

std::shared_ptr<Estimator> make_bem_estimator(Grid grid, Expansion expansion, BemDesign design,
                                              float noise)
{
    const int carriers = expansion.carriers();
    require(grid.layout.cells == carriers && int(design.bins.size()) == grid.layout.rows,
            "the grid must have a cell per carrier, and bins a list per row");
    require(design.interference.rows == int(design.distances.size()) &&
                design.interference.columns == carriers &&
                int(design.band_powers.size()) == expansion.count() * expansion.modes(),
            "the tables must agree in size");
    require(design.floor > 0, "floor must be above 0");
    for (const auto& bins : design.bins)
        require(!bins.empty() && std::is_sorted(bins.begin(), bins.end()) && bins.front() >= 0 &&
                    bins.back() < carriers,
                "bins must hold carriers in ascending order");
    return std::make_shared<BemEstimator>(std::move(grid), std::move(expansion), std::move(design),
                                          noise);
}

} // namespace gr::dispersive
