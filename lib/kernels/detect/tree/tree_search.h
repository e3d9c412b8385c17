#pragma once

#include "kernels/detect/tree/tree.h"

#include <chrono>
#include <mutex>

namespace gr::dispersive
{

// Sequence detection after MMSE-GDFE preprocessing (Hwang and Schniter 2006), with max-log LLRs.
// It takes the noise as white, of variance noise * colour[0] + leakage. BPSK or square QAM.
class TreeSearch : public Detector
{
public:
    TreeSearch(Grid grid, const BandModel& model, SearchSettings settings);

    void detect(const Detection& job) override;

    // Running totals over the symbols that hold data. Safe from any thread.
    SearchCounters counters() const;

    // The preprocessing alone, for the job's first symbol: writes its factor (N, 4 radius + 2),
    // laid out as FactorShape says, and returns the carrier of row 0.
    int factorise(const Detection& job, cfloat* factor);

private:
    void warn_of_limit();

    Tree tree_;
    std::vector<bool> row_has_data_;
    double preprocessing_operations_ = 0;
    mutable std::mutex mutex_;
    SearchCounters counters_, warned_;
    std::chrono::steady_clock::time_point next_warning_;
};

} // namespace gr::dispersive
