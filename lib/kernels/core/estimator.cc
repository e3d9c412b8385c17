#include <gnuradio/dispersive/estimator.h>

#include "kernels/core/buffer.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive
{

Estimator::Estimator(Grid given, size_t observation_size, std::vector<size_t> channel_shape,
                     float noise)
    : grid(std::move(given))
{
    require(grid.frame_symbols > 0, "frame_symbols must be at least 1");
    set_noise(noise);
    const size_t symbols = grid.frame_symbols;
    inputs = {{"observations", Scalar::complex, {observation_size}, symbols},
              grid.cell_port("mean", Scalar::complex, true),
              grid.cell_port("variance", Scalar::real, true)};
    outputs = {{"channel", Scalar::complex, std::move(channel_shape), symbols},
               {"noise", Scalar::real, {}, symbols},
               {"error", Scalar::real, {}, symbols, true}};
    batch_frames = (2 * max_lanes + symbols - 1) / symbols;
}

void Estimator::set_noise(float variance) { noise_ = checked_noise(variance); }

void Estimator::process(size_t frames, const void* const* in, void* const* out)
{
    require(!in[1] == !in[2], "mean and variance must be given together");
    const FlushDenormals guard;
    const float noise = noise_;
    lengths_.assign(frames, grid.frame_symbols);
    frame_noise_.assign(frames, noise);
    float* total = output<float>(out, 1);
    estimate({frames, lengths_.data(), frame_noise_.data(), input<cfloat>(in, 0),
              input<cfloat>(in, 1), input<float>(in, 2), output<cfloat>(out, 0), total});
    const size_t count = frames * grid.frame_symbols;
    if (out[2])
        std::copy_n(total, count, output<float>(out, 2));
    for (size_t i = 0; i < count; ++i)
        total[i] += noise;
}

} // namespace gr::dispersive
