// Which of a format's rates a frame's channel would have carried.
#pragma once

#include "kernels/burst/format.h"

#include <gnuradio/dispersive/detector.h>

#include <string>

namespace gr::dispersive
{

// Over the cells' SNRs, in steps of 1 dB.
constexpr int lowest_snr_db = -15, snr_steps = 56;
using BySnr = std::array<float, snr_steps>;

struct Rate {
    std::string name;
    float bits;  // of information in a cell
    BySnr spare; // what a cell of that SNR would carry beyond them; negative if less
};

// Counts a sample of the active carriers by sum_antennas sum_d |H[k + d, k]|^2 / (noise + leakage):
// the SNR that a cell has once its neighbours are cancelled. band (symbols, channel_size).
BySnr snr_histogram(const Detector& detector, const cfloat* band, int symbols,
                    const std::vector<size_t>& active, const Sounding& sounding, float leakage);

// The median SINR in dB of a frame's data cells, by their estimates and what was sent.
float median_sinr_db(const Layout& layout, int symbols, const cfloat* estimates,
                     const cfloat* sent);

// What the first iteration met. It sees what no model holds.
struct FirstPass {
    float sinr_db;
    float spacings; // the Doppler spread, in those of the carriers
    float overrun;  // that over the most which the receiver is prepared for
};

// The fastest with bits to spare on average, but none slower than the one that was received.
const Rate& best_rate(const std::vector<Rate>& rates, const Rate& received, const BySnr& histogram,
                      const FirstPass& first);

} // namespace gr::dispersive
