#pragma once

#include "kernels/burst/formats/wifi/format.h"
#include "kernels/burst/transmitter.h"
#include "kernels/code/shift_register.h"
#include "kernels/core/fft.h"

namespace gr::dispersive::wifi
{

// Neighbouring symbols share one sample, the mean of their edges, as in the standard's example.
// So a burst has one sample more than its symbols.
class Transmitter : public BurstTransmitter
{
public:
    // A constellation for each of the rates.
    Transmitter(std::vector<Constellation> constellations, float rms);

    size_t scheme_count() const override { return rates.size(); }
    std::string scheme_name(size_t scheme) const override { return rates.at(scheme).name; }
    size_t scheme_named(std::string mcs) const override;
    size_t max_length(size_t) const override { return wifi::max_length - fcs_bytes; }
    size_t shared_check_bytes() const override { return fcs_bytes; }

    // A MAC frame, to which it adds the FCS. The sequence chooses the scrambler's state.
    const Buffer<cfloat>& burst(const uint8_t* payload, size_t length, uint32_t sequence,
                                uint32_t remaining, size_t scheme) override;

    // A PSDU as it is. The state's lowest bit is the scrambler's x^1.
    const Buffer<cfloat>& send(const std::vector<uint8_t>& psdu, size_t scheme, unsigned state);

private:
    void encode(const std::vector<uint8_t>& psdu, const Signal& signal, unsigned state);
    void map(const Signal& signal);
    void add_symbol(const cfloat* cells, int first, int count);

    const std::vector<Constellation> constellations_;
    const float gain_;
    const ShiftRegister code_{generators};
    Fft backward_{carriers, Fft::backward};
    std::vector<uint8_t> psdu_, bits_, coded_;
    std::vector<cfloat> cells_;
    Buffer<cfloat> burst_;
};

} // namespace gr::dispersive::wifi
