#pragma once

#include "kernels/burst/formats/native/head_reader.h"
#include "kernels/burst/formats/native/period_search.h"
#include "kernels/burst/sample_history.h"

namespace gr::dispersive
{

// A head that passed its CRC.
struct HeadArrival {
    Header header;
    int64_t start;     // of the packet, by the path midway between the first and the last
    Sounding sounding; // at a gain of 1
};

// Finds the heads in a stream. It never stops searching, not even within a packet, and what it
// finds does not depend on how the stream is cut.
class Synchroniser
{
public:
    // max_length is that of the longest payload.
    Synchroniser(HeadFormat head, const HeadLimits& limits, size_t max_length);

    // The next head that lies wholly within the samples so far. Call it until it finds none.
    std::optional<HeadArrival> next(const SampleHistory& history);
    void reset();

    // It reads no further than this before the samples of the last append().
    static size_t depth(const HeadFormat& head) { return 2 * size_t(head.samples()); }

    const HeadFormat head;

private:
    // The training leaves open in which of its periods the head starts.
    struct Candidates {
        int64_t first, start, last; // the second is the next to try
        HeadReader::Training training;
    };

    int64_t searched_blocks() const { return first_block_ + int64_t(coherence_[0].size()); }
    void search(const SampleHistory& history);
    float change(size_t antenna, int64_t block) const;
    std::array<cfloat, max_antennas> fresh_coherence(int64_t block) const;
    float strength(int64_t block) const;
    bool is_peak(int64_t block) const;
    void examine(const SampleHistory& history, int64_t block);
    HeadArrival arrive(const SampleHistory& history, int64_t start, const Header& header);
    std::optional<HeadArrival> try_weak(const SampleHistory& history);

    PeriodSearch search_;
    HeadReader reader_;
    const float threshold_;                      // of the squared coherence
    std::vector<std::vector<cfloat>> coherence_; // for each antenna
    int64_t first_block_, next_block_;           // of coherence_, and the next to examine
    std::optional<Candidates> candidates_;
    std::vector<std::pair<float, int64_t>> promising_; // their SNRs and starts
    std::vector<int64_t> tried_; // the starts that try_weak() has given up lately
};

} // namespace gr::dispersive
