#pragma once

#include "kernels/core/buffer.h"

#include <gnuradio/dispersive/frame_kernel.h>

#include <algorithm>

namespace gr::dispersive
{

// Samples are handled in chunks that start at multiples of this index. Whatever is rounded is
// anchored to a chunk's start, so that cutting the stream elsewhere changes no bit.
constexpr int chunk_samples = 256;

// `count` samples of one chunk, starting `offset` samples into it.
struct ChunkPart {
    int offset;
    int count;
};

inline ChunkPart part_at(uint64_t sample, size_t most)
{
    const int offset = int(sample % chunk_samples);
    return {offset, int(std::min<size_t>(chunk_samples - offset, most))};
}

// A span's values from index 0, with room for a last vector that runs over.
struct Planes {
    alignas(64) float re[chunk_samples + max_lanes];
    alignas(64) float im[chunk_samples + max_lanes];

    void fill(float value)
    {
        std::fill_n(re, chunk_samples, value);
        std::fill_n(im, chunk_samples, 0.0f);
    }
};

// A span's samples, either in two planes or interleaved.
struct Samples {
    const float *re, *im;
    const cfloat* interleaved = nullptr;
};

} // namespace gr::dispersive
