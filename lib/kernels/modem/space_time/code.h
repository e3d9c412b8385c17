#pragma once

#include <gnuradio/dispersive/frame_kernel.h>

namespace gr::dispersive
{

// The codeword of Fang (2010), chapter 5. Its cells are (streams, P, K) and it lasts M subblocks
// of K + L samples. Slot u of an orthogonal design is spread by
//   C_u = F_M^H (c_u kron T_2) kron T_1,
// and the second half of the slots send their streams mirrored: reversed and conjugated.
// Phase sweeping has one slot, which antenna a sends a (2 Q + 1) Doppler bins higher.
struct SpaceTimeCode {
    // design (slots, tx_antennas) holds +-(stream + 1), and vectors (slots, slots) one c_u a row.
    SpaceTimeCode(int bins, int length, int doppler_guard, int delay_guard, int rx_antennas,
                  std::vector<int> design, std::vector<cfloat> vectors);

    // With X[s, k, m] = sum_p cells[s, p, k] exp(j 2 pi m p / M), sample k of subblock m is a sum
    // of terms gain X[stream, k, m], or gain conj(X[stream, K - 1 - k, m]) if mirrored.
    struct Term {
        int slot, antenna, stream;
        bool mirrored;
        cfloat gain;
    };

    int bins, length, doppler_guard, delay_guard; // P, K, Q, L
    int slots, tx_antennas, rx_antennas, streams;
    int slot_bins, subblocks; // P', M
    std::vector<int> design;
    std::vector<cfloat> vectors;
    std::vector<std::vector<Term>> terms; // (subblocks)
    std::vector<cfloat> sweep;            // (tx_antennas, samples) with phase sweeping, else empty

    bool is_mirrored(int slot) const { return 2 * slot >= slots; }
    int taps() const { return delay_guard + 1; }
    int subblock_samples() const { return length + delay_guard; }
    size_t samples() const { return size_t(subblocks) * subblock_samples(); }
    size_t cells() const { return size_t(streams) * bins * length; }
    size_t observation_size() const { return rx_antennas * samples(); }

    // The channel h[n, rx, tx, l] has this many values for each sample.
    size_t gains() const { return size_t(rx_antennas) * tx_antennas * taps(); }
    std::vector<size_t> channel_shape() const;

    // The cells of one stream and one k form column k * streams + stream, and lie K apart.
    int columns() const { return streams * length; }
    size_t first_cell(int column) const
    {
        return size_t(column % streams) * bins * length + column / streams;
    }
};

} // namespace gr::dispersive
