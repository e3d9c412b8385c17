#pragma once

#include <gnuradio/dispersive/detector.h>

#include <memory>

namespace gr::dispersive
{

// Fang's equalizers I, II and III. They give the same LLRs, and differ in their estimates.
enum class Estimate { posterior, extrinsic, unbiased };

// One iteration of the block turbo equalizer (Fang 2010, section 3.3). Without `uses_prior` it is
// the banded linear MMSE equalizer.
std::shared_ptr<Detector> make_block_turbo(Grid grid, const BandModel& model, Estimate estimate,
                                           bool uses_prior, int antennas = 1);

// Detects carrier after carrier from its 2 radius + 1 observations, and cancels each one's new mean
// at once: the serial iterative equalizer, and IMLE (Das and Schniter 2004).
std::shared_ptr<Detector> make_serial_detector(Grid grid, const BandModel& model, int sweeps);

// Uses the main diagonal alone, and counts the other carriers as noise. Antennas are combined in
// the ratio of their gains to that noise.
std::shared_ptr<Detector> make_one_tap(Grid grid, const BandModel& model, int antennas = 1);

} // namespace gr::dispersive
