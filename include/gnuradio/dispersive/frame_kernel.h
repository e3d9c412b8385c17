#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::dispersive
{

using cfloat = std::complex<float>;

enum class Scalar { byte, real, complex };

// One stream into or out of a kernel.
struct Port {
    std::string name;
    Scalar scalar;
    std::vector<size_t> shape; // of one item; empty for a plain stream
    size_t items;              // per frame
    bool optional = false;     // optional ports come last, and are null when unused
    size_t lookahead = 0;      // input items read past the last frame, but not consumed

    size_t item_scalars() const;
    size_t item_bytes() const;
    size_t frame_bytes() const { return items * item_bytes(); }
};

// "Take n frames, run a kernel": all that a block or a NumPy call needs to know of an algorithm.
// The output never depends on how the frames are split over calls. One thread at a time may call
// process(); setters are safe from any thread. Buffers need no alignment.
class FrameKernel
{
public:
    virtual ~FrameKernel() = default;

    virtual void process(size_t frames, const void* const* in, void* const* out) = 0;

    // Forgets what earlier frames left behind.
    virtual void reset() {}

    std::vector<Port> inputs;
    std::vector<Port> outputs;
    size_t batch_frames = 1;      // frames per call that fill the SIMD lanes; sizes the buffers
    size_t flush_frames = 0;      // frames of zeros that push out the tail at the end of a stream
    bool pads_last_frame = false; // a partial last frame is filled with zeros, not dropped
    size_t tag_delay = 0;         // output items by which the signal lags

protected:
    // Where a frame starts on a port, or null for an unused port.
    template <class T>
    const T* input(const void* const* in, size_t port, size_t frame = 0) const
    {
        const auto* first = static_cast<const T*>(in[port]);
        return first ? first + frame * inputs[port].frame_bytes() / sizeof(T) : nullptr;
    }
    template <class T>
    T* output(void* const* out, size_t port, size_t frame = 0) const
    {
        auto* first = static_cast<T*>(out[port]);
        return first ? first + frame * outputs[port].frame_bytes() / sizeof(T) : nullptr;
    }
};

// Whether no value is NaN or infinite.
bool all_finite(const float* values, size_t count);

} // namespace gr::dispersive
