#include "kernels/turbo/known_cells.h"

#include "kernels/core/require.h"

namespace gr::dispersive
{

void cancel_known_cells(const Detector& detector, size_t count, const cfloat* mean,
                        const float* variance, cfloat* observations, cfloat* channel)
{
    const int cells = detector.grid.layout.cells;
    const int diagonals = int(detector.channel_size() / detector.observation_size());
    require(detector.observation_size() == size_t(detector.antennas) * cells && diagonals % 2 &&
                detector.channel_size() == diagonals * detector.observation_size(),
            "a frame with known cells of its own needs a detector for a band of carriers");
    for (size_t symbol = 0; symbol < count; ++symbol, mean += cells, variance += cells)
        for (int antenna = 0; antenna < detector.antennas; ++antenna) {
            for (int k = 0; k < cells; ++k) {
                if (variance[k] != 0)
                    continue;
                for (int d = 0, row = k - diagonals / 2; d < diagonals; ++d, ++row) {
                    cfloat& entry = channel[d * cells + k];
                    observations[row + (row < 0        ? cells
                                        : row >= cells ? -cells
                                                       : 0)] -= entry * mean[k];
                    entry = 0;
                }
            }
            observations += cells;
            channel += diagonals * cells;
        }
}

} // namespace gr::dispersive
