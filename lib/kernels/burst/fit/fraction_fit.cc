#include "kernels/burst/fit/fraction_fit.h"

#include "kernels/linalg/matrix.h"

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{
namespace
{

// In samples. The match has no detail finer than a sine with a period of one.
constexpr double coarse_step = 0.25, fine_step = 0.05;
constexpr int coarse_steps = 5;

class Match
{
public:
    Match(const FitDesign& design, const Responses& head, int timing)
        : spectra_(head.spectra()), delay_(spectra_.centre + timing),
          modes_(int(design.path_modes.size()) / spectra_.bins, spectra_.bins,
                 design.path_modes.data()),
          turned_(int(spectra_.values.size()) / spectra_.bins, spectra_.bins),
          shares_(turned_.rows, modes_.rows)
    {
    }

    double operator()(double fraction)
    {
        const double angle = 2 * M_PI * (delay_ + fraction) / spectra_.size;
        for (int bin = 0; bin < turned_.columns; ++bin) {
            const cfloat turn(std::polar(1.0, angle * bin));
            for (int row = 0; row < turned_.rows; ++row)
                turned_.from(row).set(0, bin, spectra_.values[row * turned_.columns + bin] * turn);
        }
        project(turned_, turned_.rows, modes_.rows, modes_, turned_.columns, shares_);
        double sum = 0;
        for (int row = 0; row < shares_.rows; ++row)
            for (int mode = 0; mode < shares_.columns; ++mode)
                sum += std::norm(shares_.from(row).get(0, mode));
        return sum;
    }

    // The top of the parabola through three points.
    double refined(double middle, double step)
    {
        const double early = (*this)(middle - step), late = (*this)(middle + step);
        const double curvature = 2 * (*this)(middle)-early - late;
        return middle +
               (curvature > 0 ? step * std::clamp((late - early) / (2 * curvature), -1.0, 1.0) : 0);
    }

private:
    const Spectra& spectra_;
    const int delay_;
    SplitMatrix modes_, turned_, shares_;
};

} // namespace

float fraction_of_timing(const FitDesign& design, const Responses& head, int timing)
{
    if (design.path_modes.empty() || head.spectra().values.empty())
        return 0;
    Match match(design, head, timing);
    double best = 0, most = 0;
    for (int step = -coarse_steps; step <= coarse_steps; ++step)
        if (const double found = match(step * coarse_step); found > most) {
            most = found;
            best = step * coarse_step;
        }
    return float(match.refined(match.refined(best, coarse_step), fine_step));
}

} // namespace gr::dispersive
