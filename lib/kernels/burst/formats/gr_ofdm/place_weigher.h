// The sounder's inner loops, on the SIMD path.
#pragma once

#include "kernels/core/fft.h"

namespace gr::dispersive::gr_ofdm
{

// sum_k conj(a[k]) b[k]
cfloat inner_product(const cfloat* a, const cfloat* b, int count);

// How much of a response each of some modes explains, as they are moved from place to place:
//   e(mode, place) = scale |sum_k response[k] conj(mode[k]) exp(j 2 pi k place / carriers)|^2.
class PlaceWeigher
{
public:
    explicit PlaceWeigher(int carriers);

    // modes (count, carriers) and weights (count, levels), for at most `carriers` places. Returns
    // the stride of sums().
    size_t operator()(const cfloat* response, const std::vector<cfloat>& modes,
                      const std::vector<float>& weights, int first_place, int places, float scale);

    // (levels + 1, stride) the sums of e over the modes: under each level's weights, then plain.
    const float* sums() const { return sums_.data(); }

private:
    const int carriers_;
    Fft backward_;
    Buffer<cfloat> turns_, moved_, products_, delays_;
    Buffer<float> sums_;
};

} // namespace gr::dispersive::gr_ofdm
