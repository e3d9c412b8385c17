// The three contracts on Python functions. parts/own.py checks what those return.
#include "bindings/kernels/python_object.h"

#include <gnuradio/dispersive/code.h>
#include <gnuradio/dispersive/detector.h>
#include <gnuradio/dispersive/estimator.h>

namespace gr::dispersive::own_file
{
namespace
{

// extrinsic, symbols = function(observations, channel, noise, prior), on at most one frame's worth
// of symbols whose layout rows count up from 0.
class PythonDetector : public Detector
{
public:
    PythonDetector(Grid grid, size_t observation_size, std::vector<size_t> channel_shape,
                   int antennas, py::object function)
        : Detector(std::move(grid), observation_size, std::move(channel_shape), antennas),
          function_(std::move(function))
    {
    }

    void detect(const Detection& job) override
    {
        const py::gil_scoped_acquire gil;
        for (size_t first = 0, count; first < job.count; first += count) {
            count = run_length(job.rows + first, job.count - first);
            const auto in = [&](int port, const void* data) {
                return copy_of(inputs[port], data, first, count);
            };
            const py::tuple results = (*function_)(in(0, job.observations), in(1, job.channel),
                                                   in(2, job.noise), in(3, job.prior));
            store(results[0], outputs[0], job.extrinsic, first, count);
            store(results[1], outputs[1], job.symbols, first, count);
        }
    }

private:
    // A job does not say where its frames end, so a run ends before a row 0.
    size_t run_length(const int* rows, size_t left) const
    {
        size_t count = 1;
        while (count < std::min<size_t>(left, grid.frame_symbols) &&
               rows[count] == int(count % grid.layout.rows))
            ++count;
        return count < left && size_t(rows[count]) < count ? count - rows[count] : count;
    }

    const HeldObject function_;
};

// channel, error = function(noise, observations, mean, variance), on one frame.
class PythonEstimator : public Estimator
{
public:
    PythonEstimator(Grid grid, size_t observation_size, std::vector<size_t> channel_shape,
                    int antennas, py::object function, float noise)
        : Estimator(std::move(grid), observation_size, std::move(channel_shape), noise, antennas),
          function_(std::move(function))
    {
    }

    void estimate(const Estimation& job) override
    {
        const py::gil_scoped_acquire gil;
        for (size_t frame = 0, first = 0; frame < job.frames; first += job.lengths[frame++]) {
            const size_t count = job.lengths[frame];
            const auto in = [&](int port, const void* data) {
                return copy_of(inputs[port], data, first, count);
            };
            const py::tuple results =
                (*function_)(new_vector(antennas, job.noise + frame * antennas),
                             in(0, job.observations), in(1, job.mean), in(2, job.variance));
            store(results[0], outputs[0], job.channel, first, count);
            store(results[1], outputs[2], job.error, first, count);
        }
    }

private:
    const HeldObject function_;
};

// payload_bytes, encode, decode = twin(bits), as in parts/codes.
class PythonCode : public Code
{
public:
    explicit PythonCode(py::object twin) : twin_(std::move(twin)) {}

    size_t payload_bytes(size_t bits) const override
    {
        const py::gil_scoped_acquire gil;
        return coder(bits)[0].cast<size_t>();
    }

    void encode(size_t bits, const uint8_t* bytes, uint8_t* coded) override
    {
        const py::gil_scoped_acquire gil;
        store(coder(bits)[1](copy_of(bytes_, bytes, 0, payload_bytes(bits))), bytes_, coded, 0,
              bits);
    }

    void decode(Decoding* frames, size_t count, const Check& check) override
    {
        const py::gil_scoped_acquire gil;
        for (size_t i = 0; i < count; ++i) {
            Decoding& frame = frames[i];
            if (frame.iteration == 0)
                *frame.state = std::make_unique<State>();
            const py::tuple results = coder(frame.bits)[2](
                copy_of(llrs_, frame.llr, 0, frame.bits), *static_cast<State&>(**frame.state).kept);
            store(results[0], bytes_, frame.bytes, 0, payload_bytes(frame.bits));
            store(results[1], llrs_, frame.extrinsic, 0, frame.bits);
            frame.passed = check ? check(i) : results[2].cast<bool>();
        }
    }

private:
    struct State : CodeState {
        HeldObject kept{py::dict()};
    };

    py::tuple coder(size_t bits) const { return (*twin_)(bits); }

    const HeldObject twin_;
    const Port bytes_{"bytes", Scalar::byte, {}, 1}, llrs_{"LLRs", Scalar::real, {}, 1};
};

const Binding binding([](py::module_& m) {
    using Shape = std::vector<size_t>;
    KernelClass<PythonDetector, Detector>(m, "PythonDetector")
        .def(py::init<Grid, size_t, Shape, int, py::object>(), "grid"_a, "observation_size"_a,
             "channel_shape"_a, "antennas"_a, "function"_a);
    KernelClass<PythonEstimator, Estimator>(m, "PythonEstimator")
        .def(py::init<Grid, size_t, Shape, int, py::object, float>(), "grid"_a,
             "observation_size"_a, "channel_shape"_a, "antennas"_a, "function"_a, "noise"_a);
    KernelClass<PythonCode, Code>(m, "PythonCode").def(py::init<py::object>(), "twin"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
