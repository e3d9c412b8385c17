#include <gnuradio/dispersive/estimator.h>

#include "kernels/core/antennas.h"
#include "kernels/core/buffer.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive
{

AntennaNoise::AntennaNoise(int antennas, float variance) : antennas_(antennas) { set({variance}); }

void AntennaNoise::set(const std::vector<float>& variances)
{
    require(variances.size() == 1 || variances.size() == size_t(antennas_),
            "noise must be one variance, or one for each antenna");
    std::for_each(variances.begin(), variances.end(), checked_noise);
    for (size_t antenna = 0; antenna < variances_.size(); ++antenna)
        variances_[antenna] = variances[antenna % variances.size()];
}

std::array<float, max_antennas> AntennaNoise::get() const
{
    std::array<float, max_antennas> copy;
    std::copy(variances_.begin(), variances_.end(), copy.begin());
    return copy;
}

Estimator::Estimator(Grid given, size_t observation_size, std::vector<size_t> channel_shape,
                     float noise, int antennas)
    : grid(std::move(given)), antennas(antennas), noise_(antennas, noise)
{
    require(grid.frame_symbols > 0, "frame_symbols must be at least 1");
    const size_t symbols = grid.frame_symbols;
    inputs = {
        {"observations", Scalar::complex, for_antennas(antennas, {observation_size}), symbols},
        grid.cell_port("mean", Scalar::complex, true),
        grid.cell_port("variance", Scalar::real, true)};
    outputs = {{"channel", Scalar::complex, for_antennas(antennas, channel_shape), symbols},
               {"noise", Scalar::real, for_antennas(antennas, {}), symbols},
               {"error", Scalar::real, for_antennas(antennas, {}), symbols, true}};
    batch_frames = (2 * max_lanes + symbols - 1) / symbols;
}

void Estimator::set_noise(float variance) { noise_.set({variance}); }

void Estimator::take_carrier_noise()
{
    inputs.push_back({"carrier noise", Scalar::real, inputs[0].shape, inputs[0].items, true});
}

void Estimator::process(size_t frames, const void* const* in, void* const* out)
{
    require(!in[1] == !in[2], "mean and variance must be given together");
    const FlushDenormals guard;
    const auto noise = noise_.get();
    lengths_.assign(frames, grid.frame_symbols);
    frame_noise_.resize(frames * antennas);
    for (size_t i = 0; i < frame_noise_.size(); ++i)
        frame_noise_[i] = noise[i % antennas];
    float* total = output<float>(out, 1);
    estimate({frames, lengths_.data(), frame_noise_.data(), input<cfloat>(in, 0),
              input<cfloat>(in, 1), input<float>(in, 2), output<cfloat>(out, 0), total,
              takes_carrier_noise() ? input<float>(in, 3) : nullptr});
    const size_t count = frames * grid.frame_symbols * antennas;
    if (out[2])
        std::copy_n(total, count, output<float>(out, 2));
    for (size_t i = 0; i < count; ++i)
        total[i] += noise[i % antennas];
}

} // namespace gr::dispersive
