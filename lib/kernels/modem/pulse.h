#pragma once

#include "kernels/core/buffer.h"
#include "kernels/core/require.h"

#include <gnuradio/dispersive/modem.h>

#include <algorithm>
#include <cmath>

namespace gr::dispersive
{

// exp(j 2 pi index / size)
inline cfloat unit_root(long index, int size)
{
    return cfloat(std::polar(1.0, 2 * M_PI * wrap(index, size) / size));
}

inline void check(const Waveform& waveform)
{
    require(waveform.carriers > 0 && waveform.period > 0, "carriers and period must be at least 1");
    require(!waveform.tx.empty() && !waveform.rx.empty(), "tx and rx must hold a pulse each");
}

// The receive pulse's support is [first_rx_sample, rx.size()).
inline int first_rx_sample(const Waveform& waveform)
{
    const auto& rx = waveform.rx;
    return int(std::find_if(rx.begin(), rx.end() - 1, [](cfloat b) { return b != 0.0f; }) -
               rx.begin());
}

inline size_t rx_lookahead(const Waveform& waveform)
{
    return std::max(int(waveform.rx.size()) - waveform.period, 0);
}

// A pulse from sample `first` on, cut into rows that are padded to whole vectors. It includes
// 1 / sqrt(N) and the shift that puts the carriers in ascending frequency.
struct PulseRows {
    PulseRows(const Waveform& waveform, const std::vector<cfloat>& pulse, int first, int row_size)
        : count((int(pulse.size()) - first + row_size - 1) / row_size),
          stride(round_up(row_size, max_lanes)), re(count * stride), im(count * stride)
    {
        const int carriers = waveform.carriers;
        for (long n = first; n < long(pulse.size()); ++n) {
            const cfloat value = pulse[n] / std::sqrt(float(carriers)) *
                                 unit_root(-(carriers / 2) * (n - waveform.origin), carriers);
            const size_t at = (n - first) / row_size * stride + (n - first) % row_size;
            re[at] = value.real();
            im[at] = value.imag();
        }
    }

    int count;
    size_t stride;
    Buffer<float> re, im;
};

} // namespace gr::dispersive
