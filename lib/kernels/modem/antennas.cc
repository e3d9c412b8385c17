#include "kernels/modem/antennas.h"

#include "kernels/core/antennas.h"

namespace gr::dispersive
{
namespace
{

class EachAntenna : public FrameKernel
{
public:
    EachAntenna(std::shared_ptr<FrameKernel> demodulator, int antennas)
        : FrameKernel(*demodulator), demodulator_(std::move(demodulator))
    {
        require(inputs.size() == 1 && outputs.size() == 1 && outputs[0].items == 1,
                "demodulator must turn one stream into one item a symbol");
        outputs[0].shape = for_antennas(antennas, outputs[0].shape);
        inputs.assign(antennas, demodulator_->inputs[0]);
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const size_t size = demodulator_->outputs[0].item_scalars();
        for (size_t i = 0; i < frames; ++i)
            for (size_t antenna = 0; antenna < inputs.size(); ++antenna) {
                const void* samples = input<cfloat>(in, antenna, i);
                void* observations = output<cfloat>(out, 0, i) + antenna * size;
                demodulator_->process(1, &samples, &observations);
            }
    }

private:
    const std::shared_ptr<FrameKernel> demodulator_;
};

} // namespace

std::shared_ptr<FrameKernel> demodulate_each_antenna(std::shared_ptr<FrameKernel> demodulator,
                                                     int antennas)
{
    return antennas == 1 ? demodulator : std::make_shared<EachAntenna>(demodulator, antennas);
}

} // namespace gr::dispersive
