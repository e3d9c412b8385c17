#include "kernels/burst/fit/design.h"

#include "kernels/core/require.h"

namespace gr::dispersive
{

void FitDesign::check() const
{
    require(shapes > 0 && reach > 0 && !offsets.empty(), "there must be a shape and a spectrum");
    for (const std::vector<float>& tried : offsets)
        require(tried.size() > 1, "each spectrum needs two offsets or more");
    for (const Probe* probe : {&head, &pilots})
        require(probe->spacing > 0 && probe->profiles.size() == size_t(shapes) * profile_size() &&
                    probe->strays.size() == probe->profiles.size() &&
                    probe->log_determinants.size() ==
                        offsets.size() * Probe::levels * Probe::block &&
                    probe->precisions.size() ==
                        probe->log_determinants.size() * Probe::block * Probe::block,
                "a probe's tables must suit the shapes, the reach and the spectra");
}

} // namespace gr::dispersive
