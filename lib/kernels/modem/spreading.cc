#include "kernels/modem/spreading.h"

#include "kernels/core/denormals.h"
#include "kernels/modem/pulse.h"

namespace gr::dispersive
{
namespace
{

Waveform with_gain(Waveform waveform, float gain)
{
    for (cfloat& value : waveform.tx)
        value *= gain;
    return waveform;
}

class SpreadingModulator : public FrameKernel
{
public:
    SpreadingModulator(const Waveform& waveform, const Span& span)
        : first_(span.first), spreading_(span), spectrum_(span.carriers),
          modem_(make_modulator(with_gain(waveform, 1 / std::sqrt(float(span.cells)))))
    {
        inputs = {{"symbols", Scalar::complex, {size_t(span.cells)}, 1}};
        outputs = modem_->outputs;
        flush_frames = modem_->flush_frames;
        batch_frames = modem_->batch_frames;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        const void* spectrum = spectrum_.data();
        for (size_t i = 0; i < frames; ++i) {
            spreading_.spread(input<cfloat>(in, 0, i), &spectrum_[first_]);
            void* samples = output<cfloat>(out, 0, i);
            modem_->process(1, &spectrum, &samples);
        }
    }

    void reset() override { modem_->reset(); }

private:
    const int first_;
    Spreading spreading_;
    Buffer<cfloat> spectrum_;
    const std::shared_ptr<FrameKernel> modem_;
};

} // namespace

Span::Span(int carriers, int first, int cells) : carriers(carriers), first(first), cells(cells)
{
    require(first >= 0 && cells > 0 && cells <= long(carriers) - first,
            "first and cells must name a run of the carriers");
}

Spreading::Spreading(const Span& span)
    : lowest_bin_(wrap(span.first - span.carriers / 2, span.cells)),
      forward_(span.cells, Fft::forward), backward_(span.cells, Fft::backward), bins_(span.cells)
{
}

void Spreading::spread(const cfloat* cells, cfloat* spectrum)
{
    forward_(cells, bins_.data());
    std::rotate_copy(bins_.begin(), bins_.begin() + lowest_bin_, bins_.end(), spectrum);
}

void Spreading::despread(const cfloat* spectrum, cfloat* cells)
{
    const cfloat* end = spectrum + bins_.size();
    std::rotate_copy(spectrum, end - lowest_bin_, end, bins_.begin());
    backward_(bins_.data(), cells);
}

std::shared_ptr<FrameKernel> make_spreading_modulator(const Waveform& waveform, const Span& span)
{
    require(span.carriers == waveform.carriers, "span and waveform must have the same carriers");
    return std::make_shared<SpreadingModulator>(waveform, span);
}

} // namespace gr::dispersive
