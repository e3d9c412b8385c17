#pragma once

#include "kernels/burst/rates.h"

namespace gr::dispersive
{

// A burst whose header passed. The pointers are valid during the call that delivers it.
struct Packet {
    Burst burst;                      // with the last sounding that was taken
    int64_t end;                      // of the samples that its frame was read from
    std::optional<Contents> contents; // nothing if the check failed
    int attempts = 0;
    int iterations = 0;              // of the turbo loop, over all attempts
    const cfloat* symbols = nullptr; // (symbol_count) the equalised data cells, if monitored
    size_t symbol_count = 0;
    // If the format has rates: its own, and with contents the highest that its channel would carry.
    const Rate *rate = nullptr, *best_rate = nullptr;
};

using Deliver = std::function<void(const Packet&)>;

} // namespace gr::dispersive
