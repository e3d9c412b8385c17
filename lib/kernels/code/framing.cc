#include "kernels/code/framing.h"

#include "kernels/core/require.h"

#include <algorithm>
#include <cstring>

namespace gr::dispersive
{
namespace
{

// SplitMix64. It is part of the air format, which the standard library's shuffle cannot be.
uint64_t next_word(uint64_t& state)
{
    uint64_t word = state += 0x9E3779B97F4A7C15;
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
    word = (word ^ word >> 27) * 0x94D049BB133111EB;
    return word ^ word >> 31;
}

float unscrambled(float llr, uint32_t place)
{
    uint32_t word;
    std::memcpy(&word, &llr, sizeof word);
    word ^= place << 31;
    std::memcpy(&llr, &word, sizeof word);
    return llr;
}

} // namespace

Framing::Framing(Grid given, std::shared_ptr<Code> given_code)
    : grid(std::move(given)), code(std::move(given_code))
{
    require(code != nullptr, "code must be given");
    for (int row = 0; row < grid.layout.rows; ++row)
        data_cells_.push_back(int(std::count(grid.layout.data_row(row),
                                             grid.layout.data_row(row) + grid.layout.cells, 1.0f)));
}

size_t Framing::coded_bits(int symbols) const
{
    size_t cells = 0;
    for (int j = 0; j < symbols; ++j)
        cells += data_cells_[j % grid.layout.rows];
    return cells * grid.constellation.bits;
}

const std::vector<uint32_t>& Framing::places(int symbols)
{
    if (const auto found = places_.find(symbols); found != places_.end())
        return found->second;
    std::vector<uint32_t> places;
    const int cells = grid.layout.cells, bits = grid.constellation.bits;
    for (int plane = 0; plane < symbols * bits; ++plane)
        for (int k = 0; k < cells; ++k)
            if (grid.layout.data_row(plane / bits % grid.layout.rows)[k] != 0)
                places.push_back(2 * uint32_t(plane * cells + k));
    // Fisher-Yates from the end; each word's lowest bit is the scrambler's.
    uint64_t state = 0;
    for (size_t left = places.size(); left > 0; --left) {
        const uint64_t word = next_word(state);
        std::swap(places[left - 1], places[(word >> 32) * left >> 32]);
        places[left - 1] |= word & 1;
    }
    return places_[symbols] = std::move(places);
}

const std::vector<uint32_t>& Framing::places(const FrameDecoding& frame)
{
    return frame.places ? *frame.places : places(frame.symbols);
}

void Framing::encode(int symbols, const uint8_t* bytes, cfloat* cells)
{
    const std::vector<uint32_t>& order = places(symbols);
    uint8_t* coded = at_least(coded_, order.size());
    code->encode(order.size(), bytes, coded);
    uint8_t* planes = at_least(planes_, symbols * grid.llrs_per_symbol());
    for (const uint32_t place : order)
        planes[place >> 1] = *coded++ ^ (place & 1);

    const int width = grid.layout.cells, bits = grid.constellation.bits;
    const cfloat* points = grid.constellation.points.data();
    for (int j = 0; j < symbols; ++j, planes += bits * width, cells += width) {
        const float* is_data = grid.layout.data_row(j % grid.layout.rows);
        const cfloat* pilots = grid.layout.pilot_row(j % grid.layout.rows);
        // The last plane gathers the labels.
        uint8_t* labels = planes + (bits - 1) * width;
        for (int bit = bits - 2; bit >= 0; --bit)
            for (int k = 0; k < width; ++k)
                labels[k] = uint8_t(2 * labels[k] + planes[bit * width + k]);
        for (int k = 0; k < width; ++k)
            cells[k] = is_data[k] != 0 ? points[labels[k]] : pilots[k];
    }
}

void Framing::decode(FrameDecoding* frames, size_t count, const Check& check)
{
    size_t total = 0;
    for (size_t i = 0; i < count; ++i) {
        total += places(frames[i]).size();
        at_least(states_, frames[i].slot + 1);
    }
    float *llr = at_least(llr_, total), *extrinsic = at_least(extrinsic_, total);
    decodings_.clear();
    for (const FrameDecoding* frame = frames; frame != frames + count; ++frame) {
        const std::vector<uint32_t>& order = places(*frame);
        decodings_.push_back({order.size(), llr, frame->bytes,
                              frame->extrinsic ? extrinsic : nullptr, &states_[frame->slot],
                              frame->iteration});
        const float* from = frame->llr;
#pragma GCC unroll 4
        for (const uint32_t place : order)
            *llr++ = unscrambled(from[place >> 1], place);
        extrinsic += order.size();
    }
    code->decode(decodings_.data(), count, check);

    for (size_t i = 0; i < count; ++i) {
        FrameDecoding& frame = frames[i];
        frame.passed = decodings_[i].passed;
        float* const to = frame.extrinsic;
        if (!to || (check && frame.passed))
            continue;
        std::fill_n(to, frame.symbols * grid.llrs_per_symbol(), 0.0f);
        const float* from = decodings_[i].extrinsic;
        for (const uint32_t place : places(frame))
            to[place >> 1] = unscrambled(*from++, place);
    }
}

} // namespace gr::dispersive
