// Breadth-first search, one symbol a lane: the M-, T- and adaptive T-algorithms.
//
// A candidate's key is its metric above the level's best, with its index in the lowest bits. Keys
// are distinct and order as integers, so minima and maxima alone choose the survivors. The
// index takes 4 of the mantissa's 23 bits for 8 QPSK survivors, and 11 for 256 of 64-QAM. That
// rounds a metric by 2^-20 to 2^-13 of its distance from the best, so least where it matters most.
//
// The list at the leaves differs in a few bits only, too few for LLRs. So a dropped path counts
// too, with the metric by which it trailed, and a backward pass gives each position of each level
// the best metric of any path through it.
#if defined(DISPERSIVE_LIST_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DISPERSIVE_LIST_INL_H
#undef DISPERSIVE_LIST_INL_H
#else
#define DISPERSIVE_LIST_INL_H
#endif

#include "kernels/detect/tree/gdfe-inl.h"
#include "kernels/detect/tree/network-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// A search without a threshold must still drop the children of paths that do not exist. Their keys
// are no_path to within the index's rounding, and real ones lie many decades lower.
constexpr float no_threshold = no_path / 10;
// Fills up the last octet. It sorts behind every key, even no_path rounded up with an index added.
constexpr float padding_key = 2 * no_path;
// Each path is two chains of multiply-adds. Eight chains keep two units with a latency of four
// busy, and with the field's four weights and two masks they take 14 of AVX2's 16 registers.
constexpr int paths_at_once = 4;

HWY_INLINE Int min_where(hn::Mask<Ints> where, Int a, Int b)
{
    return hn::IfThenElse(where, hn::Min(a, b), a);
}

class ListSearch
{
public:
    explicit ListSearch(Tree& tree)
        : tree_(tree), shape_(tree.shape), alphabet_(tree.alphabet), words_(tree.history.words),
          most_(tree.settings.survivors), slots_(int(round_up(most_, octet)))
    {
        const size_t candidates = size_t(slots_) * alphabet_.size;
        const size_t levels = size_t(shape_.cells) * alphabet_.axes;
        while (size_t(index_mask_) + 1 < size_t(most_) * alphabet_.size)
            index_mask_ = 2 * index_mask_ + 1;
        // A path's words, and one more for the imaginary part of its w.
        const size_t history = size_t(words_ + 1) * slots_;
        tree.list.carve([&](Carver& take) {
            take(metrics_, slots_);
            take(matched_, slots_);
            take(candidates_, candidates);
            take(weights_, 2 * shape_.width); // the band's cells and the border's
            take(keys_, candidates);
            take(unsorted_, candidates);
            take(sorted_, slots_);
            take(history_, history);
            take(next_history_, history);
            // A level leaves a key for each position and parent, and an index for each child.
            take(trail_, levels * (alphabet_.size + 2 * most_));
        });
        sizes_ = at_least(tree.list_sizes, levels + 1);
    }

    // Fills the tree's scores.
    void run()
    {
        const SearchSettings& settings = tree_.settings;
        const bool adapts = settings.search == Search::adaptive_t;
        Real weakest = splat(no_path);
        const Real fixed = splat(settings.search == Search::t ? settings.threshold : no_threshold);
        const Real* is_data = vectors<Real>(tree_.is_data, shape_.cells);

        *sizes_ = 1;
        metrics_[0] = zero();
        for (int i = 0; i < (words_ + 1) * slots_; ++i)
            history_[i] = whole(0);
        Real paths = splat(1.0f), levels = zero(), survivors = zero(), operations = zero();
        for (int j = shape_.cells - 1; j >= 0; --j) {
            prefetch_factor(shape_, factor_of(tree_), j - prefetch_rows);
            const Real threshold = adapts ? adapt_threshold(tree_, j, weakest) : fixed;
            cancel_decided(j);
            for (int axis = 0; axis < alphabet_.axes; ++axis) {
                // A path takes a complex product for each decided cell, once for both axes; 2 for
                // k |w|^2; and 2 for each child, its term in w and the sum.
                const int each = (axis ? 0 : 4 * shape_.couplings(j)) + 2 + 2 * alphabet_.size;
                operations = hn::MulAdd(paths * is_data[j], splat(float(each)), operations);
                branch(j, axis);
                const Int cutoff = select(as_int(threshold));
                record_dropped(cutoff, as_int(threshold));
                paths = advance(j, axis, cutoff);
                survivors = hn::MulAdd(paths, is_data[j], survivors);
                levels += is_data[j];
            }
        }
        trace_back();

        const auto used = hn::FirstN(floats, tree_.count);
        SearchCounters& counters = tree_.counters;
        counters.operations += sum_lanes(hn::IfThenElseZero(used, operations));
        counters.survivors += sum_lanes(hn::IfThenElseZero(used, survivors / levels));
        if (settings.search == Search::t)
            counters.work_limit_hits +=
                hn::CountTrue(floats, hn::And(used, hn::RebindMask(floats, overflowed_)));
    }

private:
    int field_of(int cell) const
    {
        return cell < shape_.border() ? cell % shape_.width : shape_.width + cell - shape_.border();
    }

    // Each path's w for cell j: the real part in matched_, the imaginary in its history's last row.
    void cancel_decided(int j)
    {
        const Complex* row = factor_of(tree_) + j * shape_.stride();
        const Complex* mean = vectors<Complex>(tree_.mean, shape_.cells);
        const Complex corner =
            splat(cfloat(alphabet_.lowest, alphabet_.axes == 2 ? alphabet_.lowest : 0));
        Complex start = row[shape_.matched()];
        Complex* weights = weights_;
        const int width = shape_.width, count = shape_.band_count(j);
        for (int t = 0, field = count ? field_of(j + 1) : 0; t < width; ++t) {
            weights[field] = row[t] * splat(alphabet_.step);
            weights[width + t] = row[width + t] * splat(alphabet_.step);
            if (t < count)
                start = sub_product(start, row[t], corner - mean[j + 1 + t]);
            start = sub_product(start, row[width + t], corner - mean[shape_.border() + t]);
            field = field + 1 < width ? field + 1 : 0;
        }
        int slot = 0;
        // A group may end one past the list: the slots come in whole octets, and three paths alone
        // would each wait on their own chains.
        for (; slot + paths_at_once - 1 <= *sizes_; slot += paths_at_once)
            cancel_paths<paths_at_once>(slot, start);
        for (; slot < *sizes_; ++slot)
            cancel_paths<1>(slot, start);
    }

    // A field is masked but not shifted down: its weight is scaled instead, once for all paths.
    template <int paths>
    HWY_INLINE void cancel_paths(int slot, Complex start)
    {
        const Complex* weights = weights_;
        const int bits = alphabet_.bits, per_word = tree_.history.fields_per_word;
        const Real per_axis = splat(1.0f / alphabet_.size);
        Complex sums[paths];
        DISPERSIVE_UNROLL
        for (int i = 0; i < paths; ++i)
            sums[i] = start;
        for (int word = 0, field = 0; word < words_; ++word) {
            const Int* packed = history_ + word * slots_ + slot;
            Int re_mask = whole(alphabet_.size - 1);
            Real unit = splat(1.0f);
            for (const int end = std::min(field + per_word, 2 * shape_.width); field < end;
                 ++field) {
                const Int im_mask = hn::ShiftLeftSame(re_mask, bits);
                const Complex of_re = weights[field] * unit, of_im = of_re * per_axis;
                DISPERSIVE_UNROLL
                for (int i = 0; i < paths; ++i) {
                    const Real re = hn::ConvertTo(floats, packed[i] & re_mask);
                    const Real im = hn::ConvertTo(floats, packed[i] & im_mask);
                    sums[i].re = hn::MulAdd(of_im.im, im, hn::NegMulAdd(of_re.re, re, sums[i].re));
                    sums[i].im =
                        hn::NegMulAdd(of_im.re, im, hn::NegMulAdd(of_re.im, re, sums[i].im));
                }
                re_mask = hn::ShiftLeftSame(im_mask, bits);
                unit *= per_axis * per_axis;
            }
        }
        DISPERSIVE_UNROLL
        for (int i = 0; i < paths; ++i) {
            matched_[slot + i] = sums[i].re;
            history_[words_ * slots_ + slot + i] = as_int(sums[i].im);
        }
    }

    // The key of each child of each path.
    void branch(int j, int axis)
    {
        const int size = alphabet_.size, paths = *sizes_;
        const Complex diagonal = factor_of(tree_)[j * shape_.stride() + shape_.diagonal()];
        const Complex mean = vectors<Complex>(tree_.mean, shape_.cells)[j];
        const Real* cost =
            vectors<Real>(tree_.costs, 0) + (size_t(j) * alphabet_.axes + axis) * size;
        const Int* imaginary = history_ + words_ * slots_;
        Real *metrics = metrics_, *matched = matched_, *candidates = candidates_;
        for (int path = 0; path < paths; ++path) {
            const Real other = as_real(imaginary[path]);
            if (axis)
                matched[path] = other;
            Real power = matched[path] * matched[path];
            if (alphabet_.axes == 1)
                power = hn::MulAdd(other, other, power);
            metrics[path] = hn::MulAdd(diagonal.im, power, metrics[path]);
        }
        Real best = splat(no_path);
        for (int position = 0; position < size; ++position) {
            const Real offset = splat(alphabet_.value(position)) - (axis ? mean.im : mean.re);
            const Real own = hn::MulAdd(diagonal.re * offset, offset, cost[position]);
            const Real slope = offset + offset;
            for (int path = 0; path < paths; ++path) {
                const Real metric = hn::NegMulAdd(slope, matched[path], own) + metrics[path];
                candidates[path * size + position] = metric;
                best = hn::Min(best, metric);
            }
        }
        // Adding half rounds to the nearest; cutting off would favour every path that trails.
        const Int mask = whole(index_mask_), half = whole(index_mask_ / 2 + 1);
        Int index = whole(0), *keys = keys_;
        for (int i = 0; i < paths * size; ++i, index += whole(1)) {
            const Int behind = as_int(hn::Min(candidates[i] - best, splat(no_path)));
            keys[i] = hn::AndNot(mask, behind + half) | index;
        }
    }

    // Sorts the least keys, eight a pass. Returns the last that may survive.
    Int select(Int threshold)
    {
        const int count = *sizes_ * alphabet_.size;
        for (int i = count; i % octet; ++i)
            keys_[i] = as_int(splat(padding_key));
        const Int* from = keys_;
        Int *rest = unsorted_, *sorted = sorted_;
        sorted_count_ = 0;
        while (sorted_count_ < std::min(most_, count)) {
            Int least[octet];
            sort_octet(from + sorted_count_, least);
            for (int i = sorted_count_ += octet; i < count; i += octet)
                merge_octet(least, from + i, rest + i);
            DISPERSIVE_UNROLL
            for (int i = 0; i < octet; ++i)
                *sorted++ = least[i];
            from = rest;
            if (hn::AllTrue(ints, least[octet - 1] > threshold))
                break;
        }
        return sorted_count_ < most_ ? threshold : hn::Min(threshold, sorted_[most_ - 1]);
    }

    // Adds to the trail the best dropped key of each position, then of each parent.
    void record_dropped(Int cutoff, Int threshold)
    {
        const int size = alphabet_.size, paths = *sizes_;
        const Int none = as_int(splat(no_path)), *keys = keys_;
        Int *by_position = trail_, *by_parent = trail_ + size;
        for (int position = 0; position < size; ++position) {
            Int least = none;
            for (int path = 0; path < paths; ++path) {
                const Int key = keys[path * size + position];
                const Int dropped = hn::IfThenElse(key > cutoff, key, none);
                least = hn::Min(least, dropped);
                by_parent[path] = position ? hn::Min(by_parent[path], dropped) : dropped;
            }
            by_position[position] = least;
            overflowed_ = hn::Or(overflowed_, least < threshold);
        }
        trail_ = by_parent + paths;
    }

    // Makes the sorted candidates the list, and adds their indices to the trail. Returns how many
    // each lane keeps; the list is as long as the longest.
    Real advance(int j, int axis, Int cutoff)
    {
        const int parents = *sizes_, slots = slots_, most = std::min(most_, sorted_count_);
        // The next axis still needs the imaginary part of w.
        const int rows = words_ + (axis + 1 < alphabet_.axes);
        const int field = words_ ? field_of(j) : 0, per_word = tree_.history.fields_per_word;
        const int word = words_ ? field / per_word : -1, bits = alphabet_.bits;
        const int shift = (2 * (field % per_word) + axis) * bits;
        const Int mask = whole(index_mask_), position_mask = whole(alphabet_.size - 1);
        const Int field_mask = hn::ShiftLeftSame(position_mask, shift);
        const Int* from = history_;
        Int *to = next_history_, *indices = trail_;
        Real kept = zero();
        int slot = 0;
        for (; slot < most; ++slot) {
            const Int key = sorted_[slot];
            const auto is_out = hn::RebindMask(floats, key > cutoff);
            if (slot && hn::AllTrue(floats, is_out))
                break;
            kept += hn::IfThenZeroElse(is_out, splat(1.0f));
            metrics_[slot] = hn::IfThenElse(is_out, splat(no_path), as_real(hn::AndNot(mask, key)));
            indices[slot] = key & mask;
            const Int parent = hn::ShiftRightSame(key & mask, bits);
            for (int row = 0; row < rows; ++row) {
                Int value = pick(from + row * slots, parents, parent);
                if (row == word)
                    value = hn::AndNot(field_mask, value) |
                            hn::ShiftLeftSame(key & position_mask, shift);
                to[row * slots + slot] = value;
            }
        }
        std::swap(history_, next_history_);
        trail_ += slot;
        *++sizes_ = slot;
        return kept;
    }

    // From the leaves to the root, in place on the trail.
    void trace_back()
    {
        const int size = alphabet_.size, axes = alphabet_.axes, bits = alphabet_.bits;
        Real* scores = vectors<Real>(tree_.scores, size_t(shape_.cells) * axes * size);
        const Int mask = whole(index_mask_), position_mask = whole(size - 1);
        for (int slot = 0; slot < *sizes_; ++slot)
            keys_[slot] = as_int(metrics_[slot]);
        const Int* of_children = keys_;
        Int* trail = trail_;
        for (int j = 0; j < shape_.cells; ++j)
            for (int axis = axes - 1; axis >= 0; --axis) {
                const int children = *sizes_, parents = *--sizes_;
                Int *indices = trail - children, *by_parent = indices - parents;
                trail = by_parent - size;
                for (int position = 0; position < size; ++position) {
                    Int least = trail[position];
                    for (int child = 0; child < children; ++child)
                        least = min_where((indices[child] & position_mask) == whole(position),
                                          least, of_children[child]);
                    scores[(size_t(j) * axes + axis) * size + position] =
                        as_real(hn::AndNot(mask, least));
                }
                for (int child = 0; child < children; ++child)
                    indices[child] = hn::ShiftRightSame(indices[child], bits);
                for (int parent = 0; parent < parents; ++parent) {
                    Int least = by_parent[parent];
                    for (int child = 0; child < children; ++child)
                        least =
                            min_where(indices[child] == whole(parent), least, of_children[child]);
                    by_parent[parent] = least;
                }
                of_children = by_parent;
            }
    }

    Tree& tree_;
    const FactorShape shape_;
    const Alphabet alphabet_;
    const int words_, most_, slots_;
    int index_mask_ = 1, sorted_count_ = 0;
    int* sizes_; // of the list at the current level, after those of the earlier ones
    Real *metrics_, *matched_, *candidates_;
    Complex* weights_;
    Int *keys_, *unsorted_, *sorted_, *history_, *next_history_, *trail_;
    hn::Mask<Ints> overflowed_ = hn::FirstN(ints, 0);
};

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
