#pragma once

#include "kernels/modem/spreading.h"

#include <gnuradio/dispersive/estimator.h>

namespace gr::dispersive
{

// The samples of one symbol, for P delay functions and Q functions of time, with x the sent ones:
//   r[n] = sum_p sum_q c[p Q + q] basis[n, q] sum_l delays[p, l] x[(n - l) mod N] + noise
// design/time_bem.py computes these tables, and says more about each.
struct TimeBem {
    int delay_functions, time_functions;
    std::vector<float> delays;        // (P, taps)
    std::vector<cfloat> basis;        // (N, Q)
    std::vector<float> products;      // (N, T), T a multiple of product_group
    std::vector<cfloat> mixing;       // (Q, Q, T)
    std::vector<cfloat> precision;    // (P Q, P Q)
    std::vector<float> observed;      // (layout rows, N)
    std::vector<cfloat> interference; // (M)
    std::vector<cfloat> responses;    // (P, N)
    std::vector<cfloat> diagonals;    // (2 radius + 1, Q)
    float unmodelled, floor;
};

// The sums that one pass over the samples keeps in registers.
constexpr int product_group = 6;

// The linear MMSE estimate of c from each symbol alone (Fang 2010, section 4.2.2).
std::shared_ptr<Estimator> make_sc_bem(const Grid& grid, const Span& span, const TimeBem& model,
                                       float noise);

} // namespace gr::dispersive
