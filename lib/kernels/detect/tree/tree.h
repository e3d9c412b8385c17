#pragma once

#include "kernels/core/arena.h"

#include <gnuradio/dispersive/detector.h>

#include <algorithm>

namespace gr::dispersive
{

enum class Search { m, t, adaptive_t, fano, sphere };

// Metrics are in nats: squared distances over the noise variance.
struct SearchSettings {
    Search search;
    int survivors;   // the longest list
    float threshold; // of the T-algorithm
    // The adaptive threshold as a polynomial in (a - 4) / (a + 4), highest power first, where a is
    // half the shortest distance between two paths over the deviation of the noise.
    std::vector<float> threshold_curve;
    float bias;     // of the Fano metric, per real dimension
    int work_limit; // branches that a depth-first search may look at in one symbol
    bool ordering;

    bool is_depth_first() const { return search == Search::fano || search == Search::sphere; }
};

constexpr int max_positions = 8;

// One real coordinate of a square QAM, or BPSK's only one. Positions count from the lowest value.
struct Alphabet {
    explicit Alphabet(const Constellation& constellation);

    int axes, bits, size;
    float lowest, step;
    int labels[max_positions];

    float value(int position) const { return lowest + step * position; }
};

// Row j of the V-shaped factor holds, as complex values:
//   [0, width)        its coupling to columns j + 1, j + 2, ... left of the border
//   [width, 2 width)  its coupling to the border: the last `width` columns, where right of j
//   2 width           the matched filter's output
//   2 width + 1       (the column's energy, the inverse of the pivot)
struct FactorShape {
    int cells, width;

    int border() const { return cells - width; }
    int matched() const { return 2 * width; }
    int diagonal() const { return 2 * width + 1; }
    size_t stride() const { return 2 * width + 2; }
    int band_count(int row) const { return std::clamp(border() - 1 - row, 0, width); }
    int border_start(int row) const { return std::max(row + 1 - border(), 0); }
    int couplings(int row) const { return band_count(row) + width - border_start(row); }
};

// Where each path keeps the positions of the last `width` cells and of the border's, as bit fields.
// They fill 30 bits of a word: a masked field is converted as a signed number, and its bits come in
// pairs.
struct HistoryShape {
    int fields_per_word, words;

    HistoryShape(const Alphabet& alphabet, int width)
        : fields_per_word(30 / (2 * alphabet.bits)),
          words((2 * width + fields_per_word - 1) / fields_per_word)
    {
    }
};

struct SearchCounters {
    uint64_t symbols = 0;
    uint64_t work_limit_hits = 0;
    double operations = 0; // real multiply-accumulates
    double survivors = 0;  // each symbol adds its mean over the levels
};

// Up to one symbol a lane. Cell j of a lane is carrier (first + j) mod N, and the search runs from
// the last cell to cell 0. A level is one axis of a cell.
struct Tree {
    Tree(const Grid& grid, const BandModel& model, SearchSettings settings);

    const Grid& grid;
    const BandModel model;
    const SearchSettings settings;
    const Alphabet alphabet;
    const FactorShape shape;
    const HistoryShape history;

    int count = 0;
    size_t symbols[max_lanes]; // each lane's index in the job
    int first[max_lanes];
    SearchCounters counters;

    // Vectors of lanes, by cell:
    Buffer<float> observations, band, is_data, mean, variance, prior, factor;
    // and by cell, axis and position: -ln of the prior, and the best metric of a path through it.
    Buffer<float> costs, scores;

    Buffer<float> staging, energies, results, natural_factor;
    Arena list, path;
    std::vector<int> list_sizes;

    struct Level {
        int cell, axis, rank;
        int position, best_position, listed; // on the present, the best and the list's best path
        float metric, offset, matched;
        float priors[max_positions], costs[max_positions];
        int order[max_positions];
    };
    std::vector<Level> levels;
};

} // namespace gr::dispersive
