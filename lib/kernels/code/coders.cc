#include "kernels/code/coders.h"

#include "kernels/code/framing.h"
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

struct Encoder : FrameKernel {
    Encoder(const Grid& grid, std::shared_ptr<Code> code) : framing(grid, std::move(code))
    {
        inputs = {byte_port(framing)};
        outputs = {grid.cell_port("cells", Scalar::complex)};
        pads_last_frame = true;
        batch_frames = 1 + 32 / grid.frame_symbols;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        for (size_t i = 0; i < frames; ++i)
            framing.encode(framing.grid.frame_symbols, input<uint8_t>(in, 0, i),
                           output<cfloat>(out, 0, i));
    }

    Framing framing;
};

struct Decoder : FrameKernel {
    Decoder(const Grid& grid, std::shared_ptr<Code> code) : framing(grid, std::move(code))
    {
        inputs = {grid.llr_port("llr")};
        outputs = {byte_port(framing), grid.llr_port("extrinsic", true)};
        batch_frames = 1 + 32 / grid.frame_symbols;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        decodings.clear();
        for (size_t i = 0; i < frames; ++i)
            decodings.push_back({framing.grid.frame_symbols, input<float>(in, 0, i),
                                 output<float>(out, 1, i), output<uint8_t>(out, 0, i), 0, i});
        framing.decode(decodings.data(), frames);
    }

    Framing framing;
    std::vector<FrameDecoding> decodings;
};

struct BareDecoder : FrameKernel {
    BareDecoder(std::shared_ptr<Code> given, size_t bits) : code(std::move(given)), bits(bits)
    {
        require(code->payload_bytes(bits) > 0, "bits must be enough to carry one byte");
        inputs = {{"llr", Scalar::real, {bits}, 1}};
        outputs = {{"bytes", Scalar::byte, {}, code->payload_bytes(bits)}};
        batch_frames = 1 + 65536 / bits;
    }

    void process(size_t frames, const void* const* in, void* const* out) override
    {
        for (size_t i = 0; i < frames; ++i) {
            Decoding frame{
                bits, input<float>(in, 0, i), output<uint8_t>(out, 0, i), nullptr, &state, 0};
            code->decode(&frame, 1, {});
        }
    }

    const std::shared_ptr<Code> code;
    const size_t bits;
    std::unique_ptr<CodeState> state;
};

} // namespace

std::shared_ptr<FrameKernel> make_soft_mapper(Grid grid)
{
    return std::make_shared<SoftMapper>(grid);
}

std::shared_ptr<FrameKernel> make_soft_demapper(Grid grid)
{
    return std::make_shared<SoftDemapper>(grid);
}

std::shared_ptr<FrameKernel> make_encoder(Grid grid, std::shared_ptr<Code> code)
{
    return std::make_shared<Encoder>(grid, std::move(code));
}

std::shared_ptr<FrameKernel> make_decoder(Grid grid, std::shared_ptr<Code> code)
{
    return std::make_shared<Decoder>(grid, std::move(code));
}

std::shared_ptr<FrameKernel> make_bare_decoder(std::shared_ptr<Code> code, size_t bits)
{
    return std::make_shared<BareDecoder>(std::move(code), bits);
}

} // namespace gr::dispersive
