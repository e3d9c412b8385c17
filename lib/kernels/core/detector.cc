#include <gnuradio/dispersive/detector.h>

#include "kernels/core/antennas.h"
#include "kernels/core/buffer.h"
#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

namespace gr::dispersive
{

Detector::Detector(Grid given, size_t observation_size, std::vector<size_t> channel_shape,
                   int antennas)
    : grid(std::move(given)), antennas(antennas)
{
    require(grid.frame_symbols > 0, "frame_symbols must be at least 1");
    const size_t symbols = grid.frame_symbols;
    inputs = {
        {"observations", Scalar::complex, for_antennas(antennas, {observation_size}), symbols},
        {"channel", Scalar::complex, for_antennas(antennas, channel_shape), symbols},
        {"noise", Scalar::real, for_antennas(antennas, {}), symbols},
        grid.llr_port("prior", true)};
    outputs = {grid.llr_port("extrinsic"), grid.cell_port("symbols", Scalar::complex, true)};
    batch_frames = (2 * max_lanes + symbols - 1) / symbols;
}

void Detector::take_carrier_noise()
{
    inputs.push_back({"carrier noise", Scalar::real, inputs[0].shape, inputs[0].items, true});
}

Detection Detector::part_of(const Detection& job, size_t first, size_t count) const
{
    const size_t observed = first * observation_size(), llrs = first * grid.llrs_per_symbol();
    return {std::min(count, job.count - first),
            job.rows + first,
            job.observations + observed,
            job.channel + first * channel_size(),
            job.noise + first * antennas,
            job.prior ? job.prior + llrs : nullptr,
            job.extrinsic + llrs,
            job.symbols ? job.symbols + first * grid.layout.cells : nullptr,
            job.carrier_noise ? job.carrier_noise + observed : nullptr};
}

void Detector::process(size_t frames, const void* const* in, void* const* out)
{
    const FlushDenormals guard;
    const size_t count = frames * grid.frame_symbols;
    while (rows_.size() < count)
        rows_.push_back(int(rows_.size() % grid.frame_symbols % grid.layout.rows));
    detect({count, rows_.data(), input<cfloat>(in, 0), input<cfloat>(in, 1), input<float>(in, 2),
            input<float>(in, 3), output<float>(out, 0), output<cfloat>(out, 1),
            takes_carrier_noise() ? input<float>(in, 4) : nullptr});
}

} // namespace gr::dispersive
