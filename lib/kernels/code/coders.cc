#include "kernels/code/coders.h"

#include "kernels/core/denormals.h"
#include "kernels/core/require.h"

#include <algorithm>

namespace gr::dispersive
{
namespace
{

class SoftKernel : public FrameKernel
{
protected:
    explicit SoftKernel(Grid grid) : grid_(std::move(grid))
    {
        for (int j = 0; j < grid_.frame_symbols; ++j)
            rows_.push_back(j % grid_.layout.rows);
    }

    const Grid grid_;
    std::vector<int> rows_;
};

struct SoftMapper : SoftKernel {
    explicit SoftMapper(const Grid& grid) : SoftKernel(grid)
    {
        inputs = {grid.llr_port("llr")};
        outputs = {grid.cell_port("mean", Scalar::complex),
                   grid.cell_port("variance", Scalar::real)};
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        for (size_t i = 0; i < frames; ++i)
            soft_map(grid_, rows_.size(), rows_.data(), input<float>(in, 0, i),
                     output<cfloat>(out, 0, i), output<float>(out, 1, i));
    }
};

struct SoftDemapper : SoftKernel {
    explicit SoftDemapper(const Grid& grid) : SoftKernel(grid)
    {
        inputs = {grid.cell_port("estimates", Scalar::complex),
                  grid.cell_port("variance", Scalar::real), grid.llr_port("prior", true)};
        outputs = {grid.llr_port("extrinsic")};
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        const FlushDenormals guard;
        for (size_t i = 0; i < frames; ++i)
            soft_demap(grid_, rows_.size(), rows_.data(), input<cfloat>(in, 0, i),
                       input<float>(in, 1, i), input<float>(in, 2, i), output<float>(out, 0, i));
    }
};

Port byte_port(const Framing& framing)
{
    const size_t bytes = framing.payload_bytes(framing.grid.frame_symbols);
    require(bytes > 0, "frame_symbols must be large enough to carry one byte");
    return {"bytes", Scalar::byte, {}, bytes};
}

} // namespace

std::shared_ptr<FrameKernel> make_soft_mapper(Grid grid)
{
    return std::make_shared<SoftMapper>(grid);
}

std::shared_ptr<FrameKernel> make_soft_demapper(Grid grid)
{
    return std::make_shared<SoftDemapper>(grid);
}

Encoder::Encoder(Grid grid, const std::vector<int>& generators) : framing_(grid, generators)
{
    inputs = {byte_port(framing_)};
    outputs = {grid.cell_port("cells", Scalar::complex)};
    pads_last_frame = true;
    batch_frames = 1 + 32 / grid.frame_symbols;
}

void Encoder::process(size_t frames, const void* const* in, void* const* out)
{
    for (size_t i = 0; i < frames; ++i)
        framing_.encode(framing_.grid.frame_symbols, input<uint8_t>(in, 0, i),
                        output<cfloat>(out, 0, i));
}

Decoder::Decoder(Grid grid, const std::vector<int>& generators, bool log_map)
    : framing(grid, generators)
{
    if (framing.code)
        bcjr_.emplace(*framing.code, log_map);
    inputs = {grid.llr_port("llr")};
    outputs = {byte_port(framing), grid.llr_port("extrinsic", true)};
    batch_frames = 1 + 32 / grid.frame_symbols;
}

void Decoder::decode(const Decoding* frames, size_t count)
{
    const size_t outputs = framing.outputs();
    size_t steps = 0;
    for (size_t i = 0; i < count; ++i)
        steps += framing.plan(frames[i].symbols).steps;
    at_least(coded_, steps * outputs);
    at_least(extrinsic_, steps * outputs);
    at_least(information_, steps);

    codewords_.clear();
    for (size_t i = 0, at = 0; i < count; at += codewords_[i++].steps) {
        float* coded = coded_.data() + at * outputs;
        framing.deinterleave(frames[i].symbols, frames[i].llr, coded);
        codewords_.push_back({framing.plan(frames[i].symbols).steps, coded,
                              bcjr_ ? information_.data() + at : coded,
                              frames[i].extrinsic ? extrinsic_.data() + at * outputs : nullptr});
    }
    if (bcjr_)
        bcjr_->decode(codewords_.data(), count);
    for (size_t i = 0; i < count; ++i) {
        const Decoding& frame = frames[i];
        framing.decide(frame.symbols, codewords_[i].information, frame.bytes);
        if (frame.extrinsic)
            std::fill_n(frame.extrinsic, frame.symbols * framing.grid.llrs_per_symbol(), 0.0f);
        if (frame.extrinsic && bcjr_)
            framing.interleave(frame.symbols, codewords_[i].extrinsic, frame.extrinsic);
    }
}

void Decoder::process(size_t frames, const void* const* in, void* const* out)
{
    decodings_.clear();
    for (size_t i = 0; i < frames; ++i)
        decodings_.push_back({framing.grid.frame_symbols, input<float>(in, 0, i),
                              output<uint8_t>(out, 0, i), output<float>(out, 1, i)});
    decode(decodings_.data(), frames);
}

} // namespace gr::dispersive
