#include "kernels/core/denormals.h"
#include "kernels/core/lane_fft.h"
#include "kernels/core/arena.h"
#include "kernels/core/targets.h"
#include "kernels/modem/space_time/space_time.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/space_time/modulator.cc"
#include <hwy/foreach_target.h>

#include "kernels/modem/space_time/spreading-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

void modulate_codewords(const SpaceTimeCode& code, LaneFft& fft, Arena& workspace,
                        Buffer<float>& rows, size_t count, const cfloat* in, void* const* out)
{
    const size_t size = code.cells(), period = code.samples();
    Complex *cells, *samples;
    workspace.carve([&](Carver& take) {
        take(cells, size);
        take(samples, code.tx_antennas * period);
    });
    for (size_t first = 0; first < count; first += lanes) {
        const int batch = int(std::min<size_t>(lanes, count - first));
        to_lanes(in + first * size, size, batch, size, cells);
        spread(code, fft, cells, rows, samples, period);
        for (int antenna = 0; antenna < code.tx_antennas; ++antenna)
            from_lanes(samples + antenna * period, period,
                       static_cast<cfloat*>(out[antenna]) + first * period, period, batch);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(modulate_codewords);

class SpaceTimeModulator : public FrameKernel
{
public:
    SpaceTimeModulator(const SpaceTimeCode& code, int timing) : code_(code), fft_(code.subblocks)
    {
        inputs = {{"symbols", Scalar::complex, {code.cells()}, 1}};
        outputs.assign(code.tx_antennas, {"samples", Scalar::complex, {}, code.samples()});
        flush_frames = (std::max(timing, 0) + code.samples() - 1) / code.samples();
        batch_frames = round_up(1 + 16384 / code.samples(), max_lanes);
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        HWY_DYNAMIC_DISPATCH(modulate_codewords)(code_, fft_, workspace_, rows_, frames,
                                                 input<cfloat>(in, 0), out);
    }

private:
    const SpaceTimeCode code_;
    LaneFft fft_;
    Arena workspace_;
    Buffer<float> rows_;
};

} // namespace

std::shared_ptr<FrameKernel> make_space_time_modulator(const SpaceTimeCode& code, int timing)
{
    return std::make_shared<SpaceTimeModulator>(code, timing);
}

} // namespace gr::dispersive
#endif
