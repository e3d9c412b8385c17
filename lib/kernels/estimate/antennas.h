#pragma once

#include <gnuradio/dispersive/estimator.h>

#include <memory>

namespace gr::dispersive
{

// Runs an estimator of one antenna on each antenna in turn, with that antenna's noise. For
// antennas that fade independently, that is the joint estimate. For one antenna, this is the
// estimator itself.
std::shared_ptr<Estimator> estimate_each_antenna(std::shared_ptr<Estimator> estimator, int antennas,
                                                 float noise);

} // namespace gr::dispersive
