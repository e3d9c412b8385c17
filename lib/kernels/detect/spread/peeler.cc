#include "kernels/detect/spread/peeler.h"

#include "kernels/detect/spread/beliefs.h"
#include "kernels/core/integers.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

// Decisions count as right up to this many standard deviations of the noise's misfit.
constexpr float tolerated_misfit = 2.5f;
// The points' squared distance over the noise, below which noise itself makes the errors.
constexpr float least_separation = 40;
// Of the free cells, one in this many is fixed in each step.
constexpr int step_divisor = 8;
// The neighbours on each side that judge a cell, for one try after another.
constexpr int reaches[] = {6, 16, 6, 2, 16};
constexpr int mending_rounds = 4;
// The search along a direction of unit length: a grid of complex multiples, and its radius in
// steps.
constexpr float search_step = 0.4f;
constexpr int search_radius = 7;

} // namespace

Peeler::Peeler(const Grid& grid, BlockModel& model)
    : grid_(grid), model_(model), cells_(model.size), best_(model.size), centre_(model.size),
      direction_(model.size), is_free_(model.size), distances_(model.size), doubts_(model.size)
{
    const auto& points = grid.constellation.points;
    for (size_t i = 0; i < points.size(); ++i)
        for (size_t j = 0; j < i; ++j)
            least_distance_ = std::min(least_distance_, std::norm(points[i] - points[j]));
}

cfloat Peeler::nearest(cfloat value) const
{
    const Constellation& constellation = grid_.constellation;
    if (constellation.bits <= 2 || constellation.levels.empty())
        return constellation.points[constellation.nearest(value)];
    // The levels are odd multiples of the smallest.
    const float step = std::sqrt(least_distance_), top = (constellation.levels.size() - 1) / 2.0f;
    const auto level = [&](float part) {
        return step * std::max(-top, std::min(top, std::floor(part / step) + 0.5f));
    };
    return {level(value.real()), level(value.imag())};
}

void Peeler::decide(const Detection& block, const cfloat* estimates, cfloat* cells) const
{
    const Layout& layout = grid_.layout;
    for (size_t j = 0, i = 0; j < block.count; ++j)
        for (int k = 0; k < layout.cells; ++k, ++i)
            cells[i] = layout.data_row(block.rows[j])[k] != 0 ? nearest(estimates[i])
                                                              : layout.pilot_row(block.rows[j])[k];
}

// The cells plus their matched residual.
void Peeler::cancel(const cfloat* cells, cfloat* estimates)
{
    model_.guess(cells);
    model_.equalize(0, 1e-6f, estimates);
    blend(1, cells, 1, estimates, model_.size, estimates);
}

// A cell's doubt is the mean squared distance to the constellation among the free cells around it
// in its row, under a triangular window.
void Peeler::fix_surest(int reach)
{
    const int width = grid_.layout.cells;
    for (const int i : free_)
        distances_[i] = std::min(1e9f, std::norm(cells_[i] - nearest(cells_[i])));
    for (const int i : free_) {
        const int row = i - i % width;
        float sum = 0, weights = 0;
        for (int d = -reach, k = wrap(i - reach, width); d <= reach; ++d) {
            const float weight = (reach + 1 - std::abs(d)) * is_free_[row + k];
            sum += weight * distances_[row + k];
            weights += weight;
            k = k + 1 < width ? k + 1 : 0;
        }
        doubts_[i] = sum / weights;
    }
    const auto kept = free_.end() - (free_.size() + step_divisor - 1) / step_divisor;
    std::nth_element(free_.begin(), kept, free_.end(), [this](int a, int b) {
        return std::pair(doubts_[a], a) > std::pair(doubts_[b], b);
    });
    for (auto i = kept; i != free_.end(); ++i) {
        cells_[*i] = nearest(cells_[*i]);
        is_free_[*i] = 0;
    }
    free_.erase(kept, free_.end());
}

// Only what the observations leave open follows the prior's mean. So the estimates for a mean of 0
// and for a chirp differ by such a direction. The centre, which enters as 0, and the cells become
// the point along it that lies nearest to the constellation.
void Peeler::search_centre(int attempt)
{
    direction_ = cells_;
    for (const int i : free_)
        cells_[i] = 0;
    model_.refit(is_free_.data(), centre_.data(), cells_.data());
    for (const int i : free_)
        direction_[i] = centre_[i] = cfloat(std::polar(1.0, double(attempt) * i * i));
    model_.refit(is_free_.data(), centre_.data(), direction_.data());
    float energy = 1e-30f, least = INFINITY;
    for (const int i : free_)
        energy += std::norm(direction_[i] -= cells_[i]);

    cfloat chosen = 0;
    for (int re = -search_radius; re <= search_radius; ++re)
        for (int im = -search_radius; im <= search_radius; ++im) {
            if (re * re + im * im > search_radius * search_radius)
                continue;
            const cfloat factor = cfloat(re, im) * (search_step / std::sqrt(energy));
            float distance = 0;
            for (auto i = free_.begin(); i != free_.end() && distance < least; ++i) {
                const cfloat moved = cells_[*i] + factor * direction_[*i];
                distance += std::norm(moved - nearest(moved));
            }
            if (distance < least) {
                least = distance;
                chosen = factor;
            }
        }
    for (const int i : free_)
        centre_[i] = cells_[i] += chosen * direction_[i];
}

// From the decisions in cells_ to new ones.
void Peeler::peel(const Detection& block, int attempt)
{
    const int width = grid_.layout.cells;
    for (int i = 0; i < model_.size; ++i)
        if ((is_free_[i] = grid_.layout.data_row(block.rows[i / width])[i % width]) != 0)
            free_.push_back(i);
    std::fill(centre_.begin(), centre_.end(), 0);
    if (attempt > 0)
        search_centre(attempt);
    while (!free_.empty()) {
        model_.refit(is_free_.data(), centre_.data(), cells_.data());
        fix_surest(reaches[attempt]);
    }
    // A few cells that were fixed wrongly and early stand out once all others are cancelled.
    for (int round = 0; round < mending_rounds; ++round) {
        cancel(cells_.data(), direction_.data());
        decide(block, direction_.data(), cells_.data());
    }
}

bool Peeler::improve(const Detection& block, cfloat* estimates)
{
    if (!(least_distance_ * model_.power() > least_separation))
        return false;
    decide(block, estimates, best_.data());
    const float noise = model_.noise_misfit(), first = model_.misfit(best_.data());
    float least = first;
    for (int attempt = 0; attempt < int(std::size(reaches)); ++attempt) {
        if (!(least > noise + tolerated_misfit * std::sqrt(noise)))
            break;
        cells_ = best_;
        peel(block, attempt);
        // The same decisions again tell that the misfit is the model's, not theirs.
        if (cells_ == best_ && (attempt > 0 || least < 2 * noise))
            break;
        if (const float misfit = model_.misfit(cells_.data()); misfit < least) {
            least = misfit;
            best_.swap(cells_);
        }
    }
    if (!(least < first))
        return false;
    cancel(best_.data(), estimates);
    return true;
}

} // namespace gr::dispersive
