#include "kernels/modem/space_time/code.h"

#include "kernels/modem/pulse.h"

namespace gr::dispersive
{
namespace
{

std::vector<SpaceTimeCode::Term> terms_of(const SpaceTimeCode& code, long subblock)
{
    std::vector<SpaceTimeCode::Term> terms;
    for (int slot = 0; slot < code.slots; ++slot) {
        cfloat weight = 0;
        for (int i = 0; i < code.slots; ++i)
            weight += code.vectors[slot * code.slots + i] * unit_root(subblock * i, code.slots);
        if (std::abs(weight) < 1e-5f)
            continue;
        const bool mirrored = code.is_mirrored(slot);
        const int shift = code.doppler_guard + (mirrored ? code.bins - 1 : 0);
        weight *= unit_root(subblock * shift, code.subblocks) / std::sqrt(float(code.subblocks));
        for (int antenna = 0; antenna < code.tx_antennas; ++antenna) {
            const int entry = code.design[slot * code.tx_antennas + antenna];
            terms.push_back(
                {slot, antenna, std::abs(entry) - 1, mirrored, entry < 0 ? -weight : weight});
        }
    }
    return terms;
}

} // namespace

SpaceTimeCode::SpaceTimeCode(int bins, int length, int doppler_guard, int delay_guard,
                             int rx_antennas, std::vector<int> given_design,
                             std::vector<cfloat> given_vectors)
    : bins(bins), length(length), doppler_guard(doppler_guard), delay_guard(delay_guard),
      slots(int(std::lround(std::sqrt(given_vectors.size())))), rx_antennas(rx_antennas),
      streams(slots > 2 ? slots / 2 : slots), design(std::move(given_design)),
      vectors(std::move(given_vectors))
{
    for (const int size : {bins, length, rx_antennas})
        require(size > 0 && size <= 4096, "bins, length and rx_antennas must be 1 to 4096");
    for (const int guard : {doppler_guard, delay_guard})
        require(guard >= 0 && guard <= 4096, "the guards must be 0 to 4096");
    require(slots > 0 && slots <= 8 && vectors.size() == size_t(slots * slots),
            "vectors must be a square matrix of 1 to 8 rows");
    tx_antennas = int(design.size()) / slots;
    require(tx_antennas > 0 && tx_antennas <= 8 && design.size() % slots == 0 &&
                std::all_of(design.begin(), design.end(),
                            [&](int entry) { return entry && std::abs(entry) <= streams; }),
            "design must hold a signed stream number for each slot and antenna");

    const int sweep_step = slots == 1 ? 2 * doppler_guard + 1 : 0;
    slot_bins = bins + 2 * doppler_guard + (tx_antennas - 1) * sweep_step;
    subblocks = slots * slot_bins;
    require(samples() * gains() <= 1 << 22, "a codeword's channel must not exceed 2^22 values");
    for (int subblock = 0; subblock < subblocks; ++subblock)
        terms.push_back(terms_of(*this, subblock));
    for (long antenna = 0; sweep_step && antenna < tx_antennas; ++antenna)
        for (size_t n = 0; n < samples(); ++n)
            sweep.push_back(unit_root(antenna * sweep_step * long(n), int(samples())));
}

std::vector<size_t> SpaceTimeCode::channel_shape() const
{
    return {samples(), size_t(rx_antennas), size_t(tx_antennas), size_t(taps())};
}

} // namespace gr::dispersive
