#include "kernels/code/framing.h"

#include "kernels/core/buffer.h"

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

float unscrambled(float llr, uint32_t slot)
{
    uint32_t word;
    std::memcpy(&word, &llr, sizeof word);
    word ^= slot << 31;
    std::memcpy(&llr, &word, sizeof word);
    return llr;
}

} // namespace

Framing::Framing(Grid given, const std::vector<int>& generators)
    : grid(std::move(given)),
      code(generators.empty() ? std::nullopt : std::optional(ConvolutionalCode(generators)))
{
    for (int row = 0; row < grid.layout.rows; ++row)
        data_cells_.push_back(int(std::count(grid.layout.data_row(row),
                                             grid.layout.data_row(row) + grid.layout.cells, 1.0f)));
}

int Framing::steps(int symbols) const
{
    int cells = 0;
    for (int j = 0; j < symbols; ++j)
        cells += data_cells_[j % grid.layout.rows];
    return cells * grid.constellation.bits / outputs();
}

size_t Framing::payload_bytes(int symbols) const
{
    return std::max(steps(symbols) - (code ? code->memory() : 0), 0) / 8;
}

const FramePlan& Framing::plan(int symbols)
{
    if (const auto found = plans_.find(symbols); found != plans_.end())
        return found->second;
    FramePlan plan{payload_bytes(symbols), steps(symbols), {}};
    const int cells = grid.layout.cells, bits = grid.constellation.bits;
    for (int plane = 0; plane < symbols * bits; ++plane)
        for (int k = 0; k < cells; ++k)
            if (grid.layout.data_row(plane / bits % grid.layout.rows)[k] != 0)
                plan.slots.push_back(2 * uint32_t(plane * cells + k));
    // Fisher-Yates from the end; each word's lowest bit is the scrambler's.
    uint64_t state = 0;
    for (size_t left = plan.slots.size(); left > 0; --left) {
        const uint64_t word = next_word(state);
        std::swap(plan.slots[left - 1], plan.slots[(word >> 32) * left >> 32]);
        plan.slots[left - 1] |= word & 1;
    }
    return plans_[symbols] = std::move(plan);
}

void Framing::encode(int symbols, const uint8_t* bytes, cfloat* cells)
{
    const FramePlan& frame = plan(symbols);
    bits_.assign(frame.slots.size(), 0);
    for (size_t t = 0; t < 8 * frame.bytes; ++t)
        bits_[t] = bytes[t / 8] >> (7 - t % 8) & 1;
    const uint8_t* coded = bits_.data();
    if (code) {
        coded_.assign(frame.slots.size(), 0);
        code->encode(bits_.data(), frame.steps, coded_.data());
        coded = coded_.data();
    }
    uint8_t* planes = at_least(planes_, symbols * grid.llrs_per_symbol());
    for (const uint32_t slot : frame.slots)
        planes[slot >> 1] = *coded++ ^ (slot & 1);

    const int width = grid.layout.cells, bits = grid.constellation.bits;
    for (int j = 0; j < symbols; ++j, planes += bits * width, cells += width) {
        const float* is_data = grid.layout.data_row(j % grid.layout.rows);
        const cfloat* pilots = grid.layout.pilot_row(j % grid.layout.rows);
        for (int k = 0; k < width; ++k) {
            int label = 0;
            for (int bit = 0; bit < bits; ++bit)
                label |= planes[bit * width + k] << bit;
            cells[k] = is_data[k] != 0 ? grid.constellation.points[label] : pilots[k];
        }
    }
}

void Framing::deinterleave(int symbols, const float* frame_llr, float* coded_llr)
{
    const FramePlan& frame = plan(symbols);
    const uint32_t* slots = frame.slots.data();
    for (int t = 0, count = frame.steps * outputs(); t < count; ++t)
        coded_llr[t] = unscrambled(frame_llr[slots[t] >> 1], slots[t]);
}

void Framing::interleave(int symbols, const float* coded_llr, float* frame_llr)
{
    const FramePlan& frame = plan(symbols);
    const uint32_t* slots = frame.slots.data();
    for (int t = 0, count = frame.steps * outputs(); t < count; ++t)
        frame_llr[slots[t] >> 1] = unscrambled(coded_llr[t], slots[t]);
}

void Framing::decide(int symbols, const float* information_llr, uint8_t* bytes)
{
    for (size_t i = 0, count = plan(symbols).bytes; i < count; ++i, information_llr += 8) {
        int byte = 0;
#pragma GCC unroll 8
        for (int bit = 0; bit < 8; ++bit)
            byte = 2 * byte + (information_llr[bit] < 0);
        bytes[i] = uint8_t(byte);
    }
}

} // namespace gr::dispersive
