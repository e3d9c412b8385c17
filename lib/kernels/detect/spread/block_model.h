#pragma once

#include "kernels/core/arena.h"
#include "kernels/detect/spread/whole_channel.h"
#include "kernels/modem/precoder.h"

#include <gnuradio/dispersive/detector.h>

namespace gr::dispersive
{

// One block's y = H U s + n, with U the precoder's transform and W the inverse of Cov(n).
// All arrays are (B, M) cells.
class BlockModel
{
public:
    BlockModel(const Transform& transform, Extrapolation extrapolation, int antennas);
    BlockModel(const BlockModel&) = delete;

    void assign(const Detection& block);

    // |y - H U s|^2 weighted by W.
    float misfit(const cfloat* cells);

    // The same, and s becomes what equalize() starts from.
    float guess(const cfloat* cells);

    // What noise alone would make of that: its mean, which is also its variance.
    float noise_misfit() const { return float(size) * shared_.antennas; }

    // The mean diagonal of H^H W H.
    float power() const { return power_; }

    // With A = variance H H^H + Cov(n) and t the mean diagonal of H^H A^-1 H:
    //   correction = U^H H^H A^-1 (y - H U s) / t
    // Returns the variance 1 / t - variance that then remains, or infinity for a dead channel.
    // The solver's own error is about `tolerance` of that.
    float equalize(float variance, float tolerance, cfloat* correction);

    // Replaces the cells that are free (1, or else 0) by their linear MMSE estimates, were the
    // others right and these of variance 1 around the centre.
    void refit(const float* is_free, const cfloat* centre, cfloat* cells);

    const int size;

private:
    Precoder precoder_;
    WholeChannel::Workspace shared_;
    std::vector<WholeChannel> symbols_;
    float power_ = 0;
    Buffer<cfloat> carriers_, matched_, product_;
    Buffer<float> preconditioner_;
    Arena solver_;
};

} // namespace gr::dispersive
