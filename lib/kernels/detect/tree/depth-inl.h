// The sphere decoder and the Fano algorithm. No two symbols take the same turns, so they run one at
// a time, with vectors along the band. Both start from the list's best path, and a better one that
// they find joins the list's scores.
#if defined(DISPERSIVE_DEPTH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_DEPTH_INL_H
#undef DISPERSIVE_DEPTH_INL_H
#else
#define DISPERSIVE_DEPTH_INL_H
#endif

#include "kernels/detect/tree/gdfe-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

class DepthSearch
{
public:
    // factor is the lane's own, in the natural layout, and readable one vector past its end.
    DepthSearch(Tree& tree, int lane, const float* factor)
        : tree_(tree), shape_(tree.shape), alphabet_(tree.alphabet), lane_(lane), factor_(factor),
          levels_(at_least(tree.levels, size_t(shape_.cells) * alphabet_.axes))
    {
        const size_t length = 2 * (shape_.cells + shape_.width) + lanes;
        tree.path.carve([&](Carver& take) {
            take(conjugate_, length);
            take(swapped_, length);
        });
        std::fill_n(conjugate_, length, 0.0f);
        std::fill_n(swapped_, length, 0.0f);
        for (int j = shape_.cells - 1; j >= 0; --j)
            for (int axis = 0; tree.is_data[j * lanes + lane] != 0 && axis < alphabet_.axes; ++axis)
                add_level(j, axis);
    }

    void run()
    {
        float listed = 0;
        for (int depth = 0; depth < count_; ++depth) {
            enter(depth, listed);
            listed = take(depth, levels_[depth].best_position);
        }
        best_ = listed;
        enter(0, 0);
        const bool finished = tree_.settings.search == Search::sphere ? sphere() : fano();
        tree_.counters.work_limit_hits += !finished;
        tree_.counters.operations += double(operations_);
        // The levels that changed share the gain. The others keep their scores, which would grow
        // too sure if the whole gain were theirs too.
        const auto changed = [](const Level& level) { return level.best_position != level.listed; };
        const auto changes = std::count_if(levels_, levels_ + count_, changed);
        for (const Level* level = levels_; level != levels_ + count_; ++level)
            if (changed(*level))
                tree_.scores[at(*level, level->best_position)] = (best_ - listed) / float(changes);
    }

private:
    using Level = Tree::Level;

    size_t at(const Level& level, int position) const
    {
        const size_t index = size_t(level.cell) * alphabet_.axes + level.axis;
        return (index * alphabet_.size + position) * lanes + lane_;
    }

    // The offset makes the sphere's branches cost 0 or more, and gives Fano's their bias.
    void add_level(int cell, int axis)
    {
        Level& level = levels_[count_++];
        level.cell = cell, level.axis = axis, level.best_position = 0;
        float least_prior = no_path, least_branch = no_path;
        for (int position = 0; position < alphabet_.size; ++position) {
            const float value = alphabet_.value(position);
            const float prior = level.priors[position] = tree_.costs[at(level, position)];
            least_prior = std::min(least_prior, prior);
            least_branch = std::min(least_branch, prior - value * value);
            if (tree_.scores[at(level, position)] < tree_.scores[at(level, level.best_position)])
                level.best_position = position;
        }
        level.listed = level.best_position;
        level.offset = tree_.settings.search == Search::sphere
                           ? -least_branch
                           : (1 - 2 * tree_.settings.bias) / alphabet_.axes - least_prior;
    }

    cfloat cancel_decided(const float* row, int cell) const
    {
        const int size = 2 * shape_.width;
        Real re = zero(), im = zero();
        for (int i = 0; i < size; i += lanes) {
            const auto inside = hn::FirstN(floats, size - i);
            const Real band = hn::IfThenElseZero(inside, load(row + i));
            const Real border = hn::IfThenElseZero(inside, load(row + size + i));
            const int near = 2 * (cell + 1) + i, far = 2 * shape_.border() + i;
            re = hn::MulAdd(band, load(conjugate_ + near),
                            hn::MulAdd(border, load(conjugate_ + far), re));
            im = hn::MulAdd(band, load(swapped_ + near),
                            hn::MulAdd(border, load(swapped_ + far), im));
        }
        return {row[2 * size] - sum_lanes(re), row[2 * size + 1] - sum_lanes(im)};
    }

    // Ranks the branches of a level that the path reaches with this metric.
    void enter(int depth, float metric)
    {
        Level& level = levels_[depth];
        const float* row = factor_ + 2 * level.cell * shape_.stride();
        const float energy = row[2 * shape_.diagonal()], inverse = row[2 * shape_.diagonal() + 1];
        float shared = level.offset;
        if (level.axis == 0) {
            const cfloat matched = cancel_decided(row, level.cell);
            level.matched = matched.real();
            if (alphabet_.axes == 2)
                levels_[depth + 1].matched = matched.imag();
            else
                shared += inverse * matched.imag() * matched.imag();
            operations_ += 4 * shape_.couplings(level.cell);
        }
        shared += inverse * level.matched * level.matched;
        for (int position = 0; position < alphabet_.size; ++position) {
            const float value = alphabet_.value(position);
            const float cost = level.costs[position] =
                value * (energy * value - 2 * level.matched) + shared + level.priors[position];
            int rank = position;
            for (; rank && cost < level.costs[level.order[rank - 1]]; --rank)
                level.order[rank] = level.order[rank - 1];
            level.order[rank] = position;
        }
        level.metric = metric, level.rank = 0;
        operations_ += 2 + 2 * alphabet_.size;
    }

    // The metric after the level's next branch.
    float ahead(const Level& level) const
    {
        return level.rank < alphabet_.size ? level.metric + level.costs[level.order[level.rank]]
                                           : no_path;
    }

    float take(int depth, int position)
    {
        Level& level = levels_[depth];
        const float value = alphabet_.value(level.position = position);
        conjugate_[2 * level.cell + level.axis] = level.axis ? -value : value;
        swapped_[2 * level.cell + 1 - level.axis] = value;
        return level.metric + level.costs[position];
    }

    // Takes the level's next branch. At a leaf it keeps the path if that is the best, and says so.
    bool step_down(int depth)
    {
        const float metric = take(depth, levels_[depth].order[levels_[depth].rank]);
        if (depth + 1 < count_) {
            enter(depth + 1, metric);
            return false;
        }
        if (metric < best_) {
            best_ = metric;
            for (int i = 0; i < count_; ++i)
                levels_[i].best_position = levels_[i].position;
        }
        return true;
    }

    // Schnorr-Euchner. Returns whether it searched the whole sphere.
    bool sphere()
    {
        for (int depth = 0, work = 0; work < tree_.settings.work_limit; ++work) {
            if (!(ahead(levels_[depth]) < best_)) {
                if (depth == 0)
                    return true;
                ++levels_[--depth].rank;
            } else if (step_down(depth)) {
                ++levels_[depth].rank;
            } else {
                ++depth;
            }
        }
        return false;
    }

    // The threshold moves in steps of one nat. Returns whether it reached a leaf in time.
    bool fano()
    {
        int depth = 0;
        float threshold = 0;
        for (int work = 0; work < tree_.settings.work_limit; ++work) {
            const float metric = ahead(levels_[depth]);
            if (metric <= threshold && levels_[depth].rank < alphabet_.size) {
                const bool first_visit = levels_[depth].metric > threshold - 1;
                if (first_visit)
                    threshold = std::ceil(metric);
                if (step_down(depth++))
                    return true;
            } else if (depth == 0 || levels_[depth - 1].metric > threshold) {
                threshold += 1;
                levels_[depth].rank = 0;
            } else {
                ++levels_[--depth].rank;
            }
        }
        for (levels_[depth].rank = 0; !step_down(depth);)
            ++depth;
        return false;
    }

    Tree& tree_;
    const FactorShape shape_;
    const Alphabet alphabet_;
    const int lane_;
    const float* const factor_;
    Level* const levels_;
    // The path's cells as (re, -im) and as (im, re), which make w two real dot products.
    float *conjugate_, *swapped_;
    int count_ = 0;
    float best_ = 0;
    int64_t operations_ = 0;
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
