#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// LLR = ln P(0)/P(1). Every LLR that a kernel writes lies within this limit.
constexpr float llr_limit = 60.0f;

constexpr int max_antennas = 4;

// Unit-energy points; bit j of a point's index is its j-th bit.
struct Constellation {
    explicit Constellation(std::vector<cfloat> points);

    std::vector<cfloat> points;
    int bits;
    // Square QAM only: the low half of the bits index the real level, the high half the imaginary.
    std::vector<float> levels;

    int nearest(cfloat symbol) const;
};

// Which cells of a symbol carry data. Symbol j of a frame uses row j mod rows.
struct Layout {
    Layout(int cells, std::vector<float> is_data, std::vector<cfloat> pilots);

    int cells;
    int rows;
    std::vector<float> is_data; // (rows, cells): 1 or 0
    std::vector<cfloat> pilots; // (rows, cells): zero on data and null cells

    const float* data_row(int row) const { return &is_data[size_t(row) * cells]; }
    const cfloat* pilot_row(int row) const { return &pilots[size_t(row) * cells]; }
};

// What transmitter and receiver agree on about the cells.
struct Grid {
    Layout layout;
    Constellation constellation;
    int frame_symbols;

    size_t llrs_per_symbol() const { return size_t(constellation.bits) * layout.cells; }

    // Ports with one item a symbol: (cells), and (bits, cells).
    Port cell_port(const char* name, Scalar scalar, bool optional = false) const;
    Port llr_port(const char* name, bool optional = false) const;
};

// Means and variances of the cells, given LLRs (count, bits, cells) or, with null, no knowledge.
// Pilots and nulls get their value and variance 0. rows (count) names each symbol's layout row.
void soft_map(const Grid& grid, size_t count, const int* rows, const float* llr, cfloat* mean,
              float* variance);

// Extrinsic LLRs (count, bits, cells) of unbiased estimates (count, cells) whose error is
// Gaussian with the given variances. prior may be null. Cells without data get 0.
void soft_demap(const Grid& grid, size_t count, const int* rows, const cfloat* estimates,
                const float* variance, const float* prior, float* llr);

} // namespace gr::dispersive
