#pragma once

#include "blocks/pdu_output.h"

#include <atomic>

namespace gr::dispersive
{

// The MAC frames without their FCS, and with the metadata of gr-ieee802-11.
class WifiOutput : public PduOutput
{
public:
    // In Hz: the input's rate, the channel's width, and its centre.
    WifiOutput(double sample_rate, double bandwidth, double frequency);

    // Any thread may call it.
    void set_frequency(double frequency) { frequency_ = frequency; }

private:
    void describe(const Packet& packet, Metadata& add) const override;

    const double bandwidth_;
    std::atomic<double> frequency_;
};

} // namespace gr::dispersive
