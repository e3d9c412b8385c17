#pragma once

#include "kernels/detect/spread/block_model.h"

#include <cmath>

namespace gr::dispersive
{

// A channel that changes within a symbol leaves H nearly singular in a few directions, each of
// which covers a short run of cells. One variance a block cannot describe that, and leaves an
// error floor. This is decision feedback in the order of reliability: it fixes the cells whose
// neighbourhood lies nearest to the constellation, solves for the others again, and so closes in
// on such a run from both ends. Later tries first search along such a direction, which helps where
// it covers all cells, as with AFDM.
class Peeler
{
public:
    Peeler(const Grid& grid, BlockModel& model);

    // If the decisions on these estimates misfit by more than noise would, and peeling finds
    // likelier ones, replaces the estimates by those plus their matched residual, and says so.
    bool improve(const Detection& block, cfloat* estimates);

private:
    cfloat nearest(cfloat value) const;
    void decide(const Detection& block, const cfloat* estimates, cfloat* cells) const;
    void cancel(const cfloat* cells, cfloat* estimates);
    void peel(const Detection& block, int attempt);
    void search_centre(int attempt);
    void fix_surest(int reach);

    const Grid& grid_;
    BlockModel& model_;
    float least_distance_ = INFINITY; // squared, between points
    Buffer<cfloat> cells_, best_, centre_, direction_;
    Buffer<float> is_free_, distances_, doubts_;
    std::vector<int> free_;
};

} // namespace gr::dispersive
