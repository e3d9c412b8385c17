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
    bool was_cut_short = false; // it failed, and a limit on effort had spared it some
};

// A packet that outlasts that call. It may be moved, but not copied.
class KeptPacket
{
public:
    explicit KeptPacket(const Packet& given)
        : packet(given), symbols_(given.symbols, given.symbols + given.symbol_count)
    {
        if (packet.symbols)
            packet.symbols = symbols_.data();
        if (packet.contents) {
            payload_.assign(given.contents->payload, given.contents->payload + given.burst.length);
            payload_.reserve(1); // an empty payload has an address too
            packet.contents->payload = payload_.data();
        }
    }
    KeptPacket(KeptPacket&&) = default;

    Packet packet;

private:
    std::vector<cfloat> symbols_;
    std::vector<uint8_t> payload_;
};

using Deliver = std::function<void(const Packet&)>;

} // namespace gr::dispersive
