#include "kernels/code/ldpc/graph.h"

#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

// Set i holds the sizes (2 i + 1) 2^j. Any other size is in none.
int lifting_set(int size)
{
    while (size % 2 == 0)
        size /= 2;
    return size < 16 ? size / 2 : -1;
}

int shift_of(const LdpcGraph::Entry& entry, int set, int lifting)
{
    return entry[2 + set] % lifting;
}

// to[k] ^= from[(k + shift) mod size]
void add_shifted(const uint8_t* __restrict from, int shift, int size, uint8_t* __restrict to)
{
    for (int k = 0; k < size - shift; ++k)
        to[k] ^= from[k + shift];
    for (int k = 0; k < shift; ++k)
        to[size - shift + k] ^= from[k];
}

} // namespace

int lifting_at_least(int size)
{
    require(size <= max_lifting, "a lifting size must be at most 384");
    size = std::max(size, 2);
    while (lifting_set(size) < 0)
        ++size;
    return size;
}

LdpcGraph::LdpcGraph(std::vector<Entry> entries) : entries_(std::move(entries))
{
    for (size_t i = 0; i < entries_.size(); ++i) {
        require(entries_[i].size() == 10, "an entry must be a row, a column and 8 shifts");
        if (i == 0 || entries_[i][0] != entries_[i - 1][0])
            starts_.push_back(int(i));
    }
    starts_.push_back(int(entries_.size()));
    const auto is_in_range = [&](const Entry& entry) {
        const int row = entry[0], parity = entry[1] - information_columns();
        return *std::min_element(entry.begin(), entry.end()) >= 0 && row < rows() &&
               parity <= std::max(row, ldpc_core_rows - 1);
    };
    require(((rows() == 46 && information_columns() == 22) ||
             (rows() == 42 && information_columns() == 10)) &&
                std::is_sorted(entries_.begin(), entries_.end()) &&
                std::all_of(entries_.begin(), entries_.end(), is_in_range),
            "entries must be those of a 5G NR base graph, in order");
}

void LdpcGraph::lift(int lifting, int rows, std::vector<Edge>& edges) const
{
    const int set = lifting_set(lifting);
    edges.resize(start(rows));
    for (size_t i = 0; i < edges.size(); ++i)
        edges[i] = {entries_[i][1], shift_of(entries_[i], set, lifting)};
}

void LdpcGraph::encode(int lifting, int rows, uint8_t* word) const
{
    const int set = lifting_set(lifting), first_parity = information_columns();
    const auto column = [&](int index) { return word + index * lifting; };
    std::fill_n(column(first_parity), rows * lifting, 0);

    // In the sum of the core rows all parity cancels, but for one shift of the first column.
    uint8_t sum[max_lifting] = {};
    int left = 0;
    for (int i = 0; i < start(ldpc_core_rows); ++i) {
        const int index = entries_[i][1], shift = shift_of(entries_[i], set, lifting);
        if (index < first_parity)
            add_shifted(column(index), shift, lifting, sum);
        else if (index == first_parity)
            left ^= shift;
    }
    add_shifted(sum, (lifting - left) % lifting, lifting, column(first_parity));

    // The last entry of each other row is a new column, unshifted.
    for (int row = 0; row < rows; ++row) {
        const int last = start(row + 1) - 1;
        for (int i = start(row); i < last && row != ldpc_core_rows - 1; ++i)
            add_shifted(column(entries_[i][1]), shift_of(entries_[i], set, lifting), lifting,
                        column(entries_[last][1]));
    }
}

} // namespace gr::dispersive
