#pragma once

#include <cstdint>
#include <vector>

namespace gr::dispersive
{

constexpr int max_lifting = 384;
constexpr int ldpc_core_rows = 4;      // every codeword has these; each later row adds one column
constexpr int ldpc_unsent_columns = 2; // the first ones

// The smallest lifting size of TS 38.212 that is at least `size`.
int lifting_at_least(int size);

// A base graph of TS 38.212, 5.3.2. With lifting size Z, an entry of shift s puts bit (k + s) mod Z
// of its column into check k of its row.
class LdpcGraph
{
public:
    // Row, column, and the shift for each lifting set.
    using Entry = std::vector<int>;
    struct Edge {
        int column, shift;
    };

    // In order of row, then column.
    explicit LdpcGraph(std::vector<Entry> entries);

    int rows() const { return int(starts_.size()) - 1; }
    int information_columns() const { return entries_.back()[1] + 1 - rows(); }
    // The edges of the rows before this one.
    int start(int row) const { return starts_[row]; }

    // The edges of the first `rows` rows, with shifts below `lifting`.
    void lift(int lifting, int rows, std::vector<Edge>& edges) const;

    // word (information_columns + rows, lifting), one bit a byte: fills in the parity columns.
    void encode(int lifting, int rows, uint8_t* word) const;

private:
    const std::vector<Entry> entries_;
    std::vector<int> starts_;
};

} // namespace gr::dispersive
