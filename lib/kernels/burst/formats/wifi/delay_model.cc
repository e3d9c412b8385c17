#include "kernels/burst/formats/wifi/delay_model.h"

#include "kernels/core/require.h"

namespace gr::dispersive::wifi
{

DelayModel::DelayModel(float span, const std::vector<cfloat>& modes, std::vector<float> given)
    : span(span), powers(std::move(given)), by_mode(most_modes * carriers),
      by_pair(round_up(powers.size(), max_lanes) * used_cells)
{
    require(!powers.empty() && powers.size() <= used_cells &&
                modes.size() == powers.size() * carriers &&
                std::all_of(powers.begin(), powers.end(), [](float power) { return power > 0; }),
            "a delay model needs 1 to 52 modes of 64 carriers, and a power above 0 for each");
    for (int m = 0; m < count(); ++m)
        for (int p = 1; p <= used_pairs; ++p) {
            const cfloat* centre = &modes[m * carriers + pairs];
            require(std::abs(centre[p] - std::conj(centre[-p])) < 1e-6f,
                    "a mode needs conjugate values on carriers that mirror each other");
            float* row = &by_pair[(m / max_lanes * used_pairs + p - 1) * 2 * max_lanes];
            row[m % max_lanes] = by_mode[m * carriers + p] = centre[p].real();
            row[max_lanes + m % max_lanes] = by_mode[m * carriers + pairs + p] = centre[p].imag();
        }
}

} // namespace gr::dispersive::wifi
