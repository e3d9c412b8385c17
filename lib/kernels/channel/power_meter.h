#pragma once

#include <cmath>
#include <cstdint>

namespace gr::dispersive
{

// The mean power of a stream so far, without the silence between bursts; 0 before any signal.
// It moves sample by sample, so it does not depend on how the stream is cut.
class PowerMeter
{
public:
    // Takes the next sample's power.
    double operator()(double power)
    {
        if (power > 0 && std::isfinite(power)) {
            const uint64_t guard = weight_ > 0 && zeros_ <= longest_guard ? zeros_ : 0;
            energy_ = kept * energy_ + power;
            weight_ = kept * weight_ + double(1 + guard);
            mean_ = energy_ / weight_;
            zeros_ = 0;
        } else {
            ++zeros_;
        }
        return mean_;
    }

private:
    // On a Gaussian signal, this memory leaves a ripple of about 0.01 dB.
    static constexpr double kept = 1 - 1.0 / 65536;
    // The zeros that pad a symbol count in a transmitter's mean power.
    static constexpr uint64_t longest_guard = 256;

    double energy_ = 0, weight_ = 0, mean_ = 0;
    uint64_t zeros_ = 0;
};

} // namespace gr::dispersive
