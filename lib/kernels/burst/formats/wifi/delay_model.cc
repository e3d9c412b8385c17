#include "kernels/burst/formats/wifi/delay_model.h"

#include "kernels/burst/formats/wifi/format.h"
#include "kernels/core/require.h"

namespace gr::dispersive::wifi
{

DelayModel::DelayModel(float span, const std::vector<cfloat>& values, std::vector<float> given)
    : span(span), powers(std::move(given))
{
    require(!powers.empty() && powers.size() <= used_cells &&
                values.size() == powers.size() * carriers &&
                std::all_of(powers.begin(), powers.end(), [](float power) { return power > 0; }),
            "a delay model needs 1 to 52 modes of 64 carriers, and a power above 0 for each");
    modes = SplitMatrix(int(powers.size()), carriers, values.data());
    adjoint = modes.adjoint();
}

} // namespace gr::dispersive::wifi
