#include "kernels/modem/precoder.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"
#include "kernels/core/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/precoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/core/lane_fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dispersive::HWY_NAMESPACE
{

// The unitary DFT down the columns of (B, width), with a column in each lane. On the Doppler
// side, bin 0 lies in row B / 2.
void transform_columns(LaneFft& plan, Buffer<float>& workspace, bool to_symbols, int width,
                       const cfloat* in, cfloat* out)
{
    const int rows = plan.size;
    Complex* column = vectors<Complex>(workspace, rows);
    const Real scale = splat(1 / std::sqrt(float(rows)));
    const auto bin = [rows](int row) { return row + (row < rows / 2 ? rows : 0) - rows / 2; };
    for (int m = 0; m < width; m += lanes) {
        for (int j = 0; j < rows; ++j)
            column[to_symbols ? bin(j) : j] = load(in + size_t(j) * width + m, width - m) * scale;
        (to_symbols ? backward_fft : forward_fft)(plan, column, 1, column, 1);
        for (int j = 0; j < rows; ++j)
            store(column[to_symbols ? j : bin(j)], out + size_t(j) * width + m, width - m);
    }
}

} // namespace gr::dispersive::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dispersive
{
namespace
{

HWY_EXPORT(transform_columns);

SplitMatrix with_dft_gain(std::vector<cfloat> chirp, int size)
{
    chirp.resize(size, 1);
    for (cfloat& value : chirp)
        value /= std::sqrt(float(size));
    return {1, size, chirp.data()};
}

class PrecodingModulator : public FrameKernel
{
public:
    PrecodingModulator(const Waveform& waveform, const Transform& transform)
        : span_(transform.span), precoder_(transform), modem_(make_modulator(waveform)),
          carriers_(size_t(transform.block) * span_.cells),
          spectra_(size_t(transform.block) * span_.carriers)
    {
        const size_t block = transform.block;
        inputs = {{"symbols", Scalar::complex, {size_t(span_.cells)}, block}};
        outputs = modem_->outputs;
        outputs[0].items *= block;
        flush_frames = (modem_->flush_frames + block - 1) / block;
        batch_frames = (modem_->batch_frames + block - 1) / block;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        const void* spectra = spectra_.data();
        for (size_t i = 0; i < frames; ++i) {
            precoder_.spread(input<cfloat>(in, 0, i), carriers_.data());
            for (size_t j = 0; j < size_t(precoder_.block); ++j)
                std::copy_n(&carriers_[j * span_.cells], span_.cells,
                            &spectra_[j * span_.carriers + span_.first]);
            void* samples = output<cfloat>(out, 0, i);
            modem_->process(precoder_.block, &spectra, &samples);
        }
    }

    void reset() override { modem_->reset(); }

private:
    const Span span_;
    Precoder precoder_;
    const std::shared_ptr<FrameKernel> modem_;
    Buffer<cfloat> carriers_, spectra_;
};

} // namespace

Transform::Transform(Span given, int block, std::vector<cfloat> first, std::vector<cfloat> second)
    : span(given), block(block), inner(std::move(first)), outer(std::move(second))
{
    require(block >= 1 && block <= 4096, "block must be 1 to 4096 symbols");
    require(inner.size() == outer.size() && (inner.empty() || int(inner.size()) == span.cells),
            "the chirps must both be empty, or both hold a value for each cell");
}

void Transform::check(int cells, int layout_rows, int frame_symbols) const
{
    require(cells == span.cells && layout_rows % block == 0 && frame_symbols % block == 0,
            "the grid must have the transform's cells, and its layout and frame whole blocks");
}

Precoder::Precoder(const Transform& transform)
    : block(transform.block), width(transform.span.cells), has_chirps_(!transform.inner.empty()),
      inner_(with_dft_gain(transform.inner, width)), outer_(with_dft_gain(transform.outer, width)),
      spreading_(transform.span), forward_(width, Fft::forward), backward_(width, Fft::backward),
      across_(block), cells_(width), samples_(width)
{
}

void Precoder::spread_symbol(const cfloat* cells, cfloat* carriers)
{
    if (has_chirps_) {
        multiply(inner_, false, cells, width, cells_.data());
        backward_(cells_.data(), samples_.data());
        cells = samples_.data();
    }
    multiply(outer_, false, cells, width, samples_.data());
    spreading_.spread(samples_.data(), carriers);
}

void Precoder::despread_symbol(const cfloat* carriers, cfloat* cells)
{
    spreading_.despread(carriers, samples_.data());
    multiply(outer_, true, samples_.data(), width, has_chirps_ ? samples_.data() : cells);
    if (has_chirps_) {
        forward_(samples_.data(), cells_.data());
        multiply(inner_, true, cells_.data(), width, cells);
    }
}

void Precoder::spread(const cfloat* cells, cfloat* carriers)
{
    if (block > 1) {
        HWY_DYNAMIC_DISPATCH(transform_columns)(across_, columns_, true, width, cells, carriers);
        cells = carriers;
    }
    for (size_t at = 0; at < size_t(block) * width; at += width)
        spread_symbol(cells + at, carriers + at);
}

void Precoder::despread(const cfloat* carriers, cfloat* cells)
{
    for (size_t at = 0; at < size_t(block) * width; at += width)
        despread_symbol(carriers + at, cells + at);
    if (block > 1)
        HWY_DYNAMIC_DISPATCH(transform_columns)(across_, columns_, false, width, cells, cells);
}

std::shared_ptr<FrameKernel> make_precoding_modulator(const Waveform& waveform,
                                                      const Transform& transform)
{
    require(transform.span.carriers == waveform.carriers,
            "transform and waveform must have the same carriers");
    return std::make_shared<PrecodingModulator>(waveform, transform);
}

} // namespace gr::dispersive
#endif
