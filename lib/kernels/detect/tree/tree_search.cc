#include "kernels/detect/tree/tree_search.h"

#include "kernels/core/targets.h"
#include "kernels/core/warning.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/detect/tree/tree_search.cc"
#include <hwy/foreach_target.h>

#include "kernels/detect/tree/depth-inl.h"
#include "kernels/detect/tree/list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// Max-log LLRs and the best path, from the scores.
static void write_results(Tree& tree, const Detection& job)
{
    const Alphabet& alphabet = tree.alphabet;
    const int cells = tree.shape.cells, bits = tree.grid.constellation.bits;
    const Real* score = vectors<Real>(tree.scores, 0);
    const Real* is_data = vectors<Real>(tree.is_data, cells);
    Real* llr = vectors<Real>(tree.prior, size_t(bits) * cells);
    Complex* points = vectors<Complex>(tree.mean, cells);
    for (int j = 0; j < cells; ++j) {
        Real decided[2] = {zero(), zero()};
        for (int axis = 0; axis < alphabet.axes; ++axis, score += alphabet.size) {
            for (int bit = 0; bit < alphabet.bits; ++bit) {
                Real best[2] = {splat(no_path), splat(no_path)};
                for (int position = 0; position < alphabet.size; ++position) {
                    Real& side = best[alphabet.labels[position] >> bit & 1];
                    side = hn::Min(side, score[position]);
                }
                Real& prior = llr[(axis * alphabet.bits + bit) * cells + j];
                prior = limited(best[1] - best[0] - prior) * is_data[j];
            }
            Real least = score[0];
            decided[axis] = splat(alphabet.lowest);
            for (int position = 1; position < alphabet.size; ++position) {
                decided[axis] = hn::IfThenElse(score[position] < least,
                                               splat(alphabet.value(position)), decided[axis]);
                least = hn::Min(least, score[position]);
            }
        }
        const auto is_known = is_data[j] == zero();
        points[j] = {hn::IfThenElse(is_known, points[j].re, decided[0]),
                     hn::IfThenElse(is_known, points[j].im, decided[1])};
    }
    for (int bit = 0; bit < bits; ++bit)
        rotate_out(tree, llr + bit * cells, job.extrinsic, size_t(bits) * cells, bit * cells);
    if (job.symbols)
        rotate_out(tree, points, job.symbols, cells, 0);
}

void search_lanes(Tree& tree, const Detection& job)
{
    preprocess(tree, job);
    ListSearch(tree).run();
    if (tree.settings.is_depth_first()) {
        const size_t size = 2 * tree.shape.cells * tree.shape.stride();
        float* natural = at_least(tree.natural_factor, lanes * (size + 1));
        from_lanes(vectors<Real>(tree.factor, size), size, natural, size, tree.count);
        for (int lane = 0; lane < tree.count; ++lane)
            DepthSearch(tree, lane, natural + lane * size).run();
    }
    write_results(tree, job);
}

void factorise_lane(Tree& tree, const Detection& job, cfloat* factor)
{
    preprocess(tree, job);
    from_lanes(factor_of(tree), tree.shape.cells * tree.shape.stride(), factor, 0, 1);
}

int tree_lanes() { return lanes; }

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{

HWY_EXPORT(search_lanes);
HWY_EXPORT(factorise_lane);
HWY_EXPORT(tree_lanes);

TreeSearch::TreeSearch(Grid given, const BandModel& model, SearchSettings settings)
    : Detector(std::move(given), model.carriers, model.band_shape()),
      tree_(grid, model, std::move(settings))
{
    for (int row = 0; row < grid.layout.rows; ++row) {
        const float* is_data = grid.layout.data_row(row);
        row_has_data_.push_back(std::count(is_data, is_data + grid.layout.cells, 1.0f));
    }
    // The column energies, the matched filter, the Gram matrix and the elimination.
    const int diagonals = tree_.shape.width + 1;
    for (int j = 0; j < model.carriers; ++j) {
        const int couplings = tree_.shape.couplings(j);
        preprocessing_operations_ +=
            2 * diagonals * (diagonals + 3) + 2 * couplings * (couplings + 3);
    }
}

void TreeSearch::detect(const Detection& job)
{
    const auto search = HWY_DYNAMIC_DISPATCH(search_lanes);
    const int lanes = HWY_DYNAMIC_DISPATCH(tree_lanes)();
    const size_t cells = grid.layout.cells, llrs = grid.llrs_per_symbol();
    for (size_t next = 0; next < job.count;) {
        for (tree_.count = 0; next < job.count && tree_.count < lanes; ++next) {
            if (row_has_data_[job.rows[next]]) {
                tree_.symbols[tree_.count++] = next;
                continue;
            }
            std::fill_n(job.extrinsic + next * llrs, llrs, 0.0f);
            if (job.symbols)
                std::copy_n(grid.layout.pilot_row(job.rows[next]), cells,
                            job.symbols + next * cells);
        }
        if (tree_.count)
            search(tree_, job);
        tree_.counters.symbols += tree_.count;
        tree_.counters.operations += tree_.count * preprocessing_operations_;
    }
    warn_of_limit();
    const std::lock_guard lock(mutex_);
    counters_ = tree_.counters;
}

int TreeSearch::factorise(const Detection& job, cfloat* factor)
{
    tree_.count = 1;
    tree_.symbols[0] = 0;
    HWY_DYNAMIC_DISPATCH(factorise_lane)(tree_, job, factor);
    return tree_.first[0];
}

SearchCounters TreeSearch::counters() const
{
    const std::lock_guard lock(mutex_);
    return counters_;
}

// At the first hit, and then at most every ten seconds.
void TreeSearch::warn_of_limit()
{
    const uint64_t hits = tree_.counters.work_limit_hits - warned_.work_limit_hits;
    if (!hits || std::chrono::steady_clock::now() < next_warning_)
        return;
    warn("tree search", "reached its work limit in " + std::to_string(hits) + " of the last " +
                            std::to_string(tree_.counters.symbols - warned_.symbols) +
                            " symbols and kept the best path so far; raise " +
                            (tree_.settings.search == Search::t ? "survivors" : "work_limit") +
                            " or search with adaptive-t");
    warned_ = tree_.counters;
    next_warning_ = std::chrono::steady_clock::now() + std::chrono::seconds(10);
}

} // namespace gr::dispersive
#endif
