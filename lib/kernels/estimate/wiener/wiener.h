#pragma once

#include <gnuradio/dispersive/estimator.h>

#include <memory>

namespace gr::dispersive
{

// From the observations x of one or two pilot symbols, with noise of variance v:
//   responses[t] = expand[t] (project x / (powers + v))
//   error[t]     = floors[t] + sum shares[t] v / (powers + v)
struct WienerTable {
    std::vector<cfloat> project; // (rank, pilots * N)
    std::vector<float> powers;   // (rank)
    std::vector<cfloat> expand;  // (symbols, 2 radius + 1, delays, rank)
    std::vector<float> floors;   // (symbols)
    std::vector<float> shares;   // (symbols, rank)
};

// The rank-reduced Wiener estimator of Hwang and Schniter (2006), for a layout of P rows whose
// first is a pilot symbol. band[d, k] = sum_l responses[d, l] exp(-j 2 pi k delays[l] / N).
// The tables give symbols 0 to P - 1 from pilot 0 alone and, for frames longer than P, symbols 0 to
// P and then P to 2P - 1 from pilots 0 and P. `interference`, above 0, adds to the noise.
std::shared_ptr<Estimator> make_wiener(Grid grid, int radius, std::vector<int> delays,
                                       float interference, std::vector<WienerTable> tables,
                                       float noise);

} // namespace gr::dispersive
