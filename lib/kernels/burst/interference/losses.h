#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::dispersive
{

// What one antenna's signal lost along with the interference.
struct Losses {
    int tones = 0;              // were subtracted, which costs nothing
    std::vector<float> notched; // the amplitude taken out at each frequency of an FFT, 0 to 1
    std::vector<bool> blanked;  // for each block of samples
    size_t block = 1;

    bool any() const;
    bool operator==(const Losses& other) const;

    // noise[j * stride + k], for symbols that follow each other from sample `first` on, and
    // carriers in ascending frequency that lie `offset` cycles per sample high. A cell that keeps
    // the share s of its signal is as good as one with noise of (1 - s) / s times the signal's
    // power.
    void as_noise(int64_t first, size_t period, int symbols, int carriers, double offset,
                  size_t stride, float* noise) const;
};

} // namespace gr::dispersive
