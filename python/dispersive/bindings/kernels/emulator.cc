#include "kernels/channel/emulator.h"
#include "bindings/call.h"
#include "bindings/kernels/python_object.h"

namespace gr::dispersive::own_file
{
namespace
{

// `start()` gives an iterator of arrays, each of whole rows.
template <class T>
Feed<T> feed_of(const py::object& start, size_t row)
{
    // The function, and its iterator or None.
    const auto held = std::make_shared<HeldObject>(py::list(py::make_tuple(start, py::none())));
    const auto rewind = [held] {
        const py::gil_scoped_acquire gil;
        const py::list state = **held;
        state[1] = py::iter(state[0]());
    };
    const auto next = [held, row](std::vector<T>& values) {
        const py::gil_scoped_acquire gil;
        const py::list state = **held;
        const py::object iterator = state[1];
        // A generator that has raised would seem to have ended.
        if (iterator.is_none())
            throw std::runtime_error("the source of taps has failed; reset the emulator");
        state[1] = py::none();
        const py::object item = py::module_::import("builtins").attr("next")(iterator, py::none());
        if (!item.is_none()) {
            const Array<T> block(item);
            if (block.size() % row)
                throw py::value_error("a block of taps must hold whole rows");
            values.insert(values.end(), block.data(), block.data() + block.size());
        }
        state[1] = iterator;
        return !item.is_none();
    };
    return {rewind, next};
}

std::shared_ptr<GainSource> fading_gains(const py::object& plan)
{
    const Array<uint64_t> keys(plan.attr("keys"));
    if (keys.ndim() != 3)
        throw py::value_error("keys must be (rx, tx, paths)");
    return std::make_shared<FadingGains>(FadingPlan{
        int(keys.shape(0)), int(keys.shape(1)), array_field<float>(plan, "spectra"),
        array_field<int>(plan, "spectrum"), array_field<float>(plan, "crossfade"),
        array_field<float>(plan, "interpolator"), array_field<cfloat>(plan, "scattered"),
        array_field<cfloat>(plan, "line"), to_vector(keys), array_field<cfloat>(plan, "mixing")});
}

std::shared_ptr<GainSource> sampled_gains(int rx, int tx, int paths, const py::object& rows,
                                          double rows_per_sample, double start,
                                          const Array<float>& interpolator)
{
    return std::make_shared<SampledGains>(rx, tx, paths,
                                          feed_of<cfloat>(rows, size_t(rx) * tx * paths),
                                          rows_per_sample, start, to_vector(interpolator));
}

std::shared_ptr<TapCourse> make_course(int tracks, const py::object& pieces, int reach,
                                       bool runs_away)
{
    return std::make_shared<TapCourse>(
        tracks, feed_of<double>(pieces, TapCourse::piece_size(tracks)), reach, runs_away);
}

using MaybeCourse = std::optional<std::shared_ptr<TapCourse>>;

std::shared_ptr<Emulator> make_emulator(std::shared_ptr<GainSource> gains,
                                        const Array<float>& filters, MaybeCourse paths,
                                        MaybeCourse antennas, const Array<float>& sincs,
                                        const Array<uint64_t>& noise_keys, size_t latency,
                                        std::optional<uint64_t> length, bool taps_output)
{
    return std::make_shared<Emulator>(
        EmulatorPlan{gains, to_vector(filters), paths.value_or(nullptr), antennas.value_or(nullptr),
                     Sincs{Buffer<float>(sincs.data(), sincs.data() + sincs.size())},
                     to_vector(noise_keys), latency, length.value_or(UINT64_MAX), taps_output});
}

// These two keep the GIL, which turns a second thread away.
void push(ElasticKernel& kernel, const py::args& streams)
{
    if (streams.size() != kernel.inputs.size())
        throw py::type_error("this kernel takes " + std::to_string(kernel.inputs.size()) +
                             " arrays");
    std::vector<py::array> held;
    std::vector<const void*> in;
    for (const Port& port : kernel.inputs) {
        held.push_back(checked_array(port, streams[in.size()]));
        in.push_back(held.back().data());
        if (held.back().shape(0) != held[0].shape(0))
            throw py::value_error("all streams must have the same length");
    }
    kernel.push(held[0].shape(0), in.data());
}

std::pair<std::vector<py::array>, py::array> pull(ElasticKernel& kernel, size_t most)
{
    std::vector<py::array> arrays;
    std::vector<void*> out;
    for (const Port& port : kernel.outputs)
        out.push_back(arrays.emplace_back(new_array(port, most)).mutable_data());
    std::vector<double> origins(most);
    const size_t count = kernel.pull(most, out.data(), origins.data());
    for (py::array& array : arrays)
        array = array[py::slice(0, py::ssize_t(count), 1)];
    return {arrays, new_vector(count, origins.data())};
}

// A twin with push, end and pull behind a kernel's ports.
class PythonElasticKernel : public ElasticKernel
{
public:
    PythonElasticKernel(const ElasticKernel& like, py::object twin) : twin_(std::move(twin))
    {
        ElasticKernel::operator=(like);
    }

    void process(size_t, const void* const*, void* const*) override
    {
        throw std::invalid_argument("this kernel changes the rate, so push and pull");
    }

    void push(size_t count, const void* const* in) override
    {
        const py::gil_scoped_acquire gil;
        py::list arrays;
        for (size_t i = 0; i < inputs.size(); ++i)
            arrays.append(copy_of(inputs[i], in[i], 0, count));
        twin().attr("push")(*arrays);
    }

    size_t pull(size_t most, void* const* out, double* origins) override
    {
        const py::gil_scoped_acquire gil;
        const py::tuple pulled = twin().attr("pull")(most);
        const py::list arrays = pulled[0];
        const Array<double> places(pulled[1]);
        const size_t count = std::min<size_t>(places.size(), most);
        for (size_t i = 0; i < outputs.size(); ++i)
            store(arrays[i], outputs[i], out[i], 0, count);
        std::copy_n(places.data(), count, origins);
        return count;
    }

    void end() override { call("end"); }
    void reset() override { call("reset"); }

    const py::object& twin() const { return *twin_; }

private:
    void call(const char* method)
    {
        const py::gil_scoped_acquire gil;
        twin().attr(method)();
    }

    const HeldObject twin_;
};

const Binding binding([](py::module_& m) {
    KernelClass<ElasticKernel>(m, "ElasticKernel")
        .def("push", push)
        .def("end", &ElasticKernel::end)
        .def("pull", pull, "most"_a)
        .def_readonly("is_paced", &ElasticKernel::is_paced);
    KernelClass<PythonElasticKernel, ElasticKernel>(m, "PythonElasticKernel")
        .def(py::init<const ElasticKernel&, py::object>(), "like"_a, "twin"_a)
        .def("__getattr__", [](const PythonElasticKernel& kernel, const py::str& name) {
            return py::object(kernel.twin().attr(name));
        });

    py::class_<GainSource, std::shared_ptr<GainSource>>(m, "GainSource");
    m.def("fading_gains", fading_gains, "plan"_a);
    m.def("sampled_gains", sampled_gains, "rx"_a, "tx"_a, "paths"_a, "rows"_a, "rows_per_sample"_a,
          "start"_a, "interpolator"_a);
    py::class_<TapCourse, std::shared_ptr<TapCourse>>(m, "TapCourse")
        .def(py::init(&make_course), "tracks"_a, "pieces"_a, "reach"_a, "runs_away"_a);

    KernelClass<Emulator, ElasticKernel>(m, "Emulator")
        .def(py::init(&make_emulator), "gains"_a.none(false), "filters"_a, "paths"_a, "antennas"_a,
             "sincs"_a, "noise_keys"_a, "latency"_a, "length"_a, "taps_output"_a)
        .def(
            "set_motion",
            [](Emulator& self, const Array<double>& motion) { self.set_motion(to_vector(motion)); },
            "motion"_a)
        .def("set_carrier_offset", &Emulator::set_carrier_offset, "cycles_per_sample"_a)
        .def("set_noise", &Emulator::set_noise, "variance"_a)
        .def("set_noise_is_relative", &Emulator::set_noise_is_relative, "is_relative"_a);
});

} // namespace
} // namespace gr::dispersive::own_file
