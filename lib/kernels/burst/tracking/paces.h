#pragma once

#include <array>
#include <vector>

namespace gr::dispersive
{

// How a path's gain moves under one Doppler spread. Within a symbol it is a polynomial in 1, t and
// t^2 - 1/12, with t from -1/2 to 1/2 over the FFT window.
struct Pace {
    static constexpr int span = 7; // the most symbols that a fit takes
    static constexpr int most_terms = 3;

    // The correlation of a term's coefficient with the mean gain `lag` symbols earlier.
    float at(int term, int lag) const { return correlations[term][lag + span]; }

    double doppler; // in carrier spacings
    int terms;      // that matter
    std::array<std::array<float, 2 * span + 1>, most_terms> correlations;
};

// From still to fast, for symbols whose FFT window takes this share of their period.
std::vector<Pace> make_paces(double window_share);

} // namespace gr::dispersive
