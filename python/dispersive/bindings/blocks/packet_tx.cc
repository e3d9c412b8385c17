#include "bindings/front_end_plan.h"
#include "blocks/packet_transmitter_block.h"

namespace gr::dispersive::own_file
{
namespace
{

const Binding binding([](py::module_& m) {
    py::class_<PacketTransmitterBlock, gr::block, gr::basic_block,
               std::shared_ptr<PacketTransmitterBlock>>(m, "PacketTransmitterBlock")
        .def(py::init([](std::shared_ptr<BurstTransmitter> kernel, const std::string& key,
                         size_t pad_to, bool idle_zeros, size_t max_queue, const py::object& plan,
                         double sample_rate, bool is_real) {
                 return gnuradio::make_block_sptr<PacketTransmitterBlock>(
                     std::move(kernel),
                     PacketTransmitterBlock::Options{
                         key, pad_to, idle_zeros, max_queue,
                         plan.is_none() ? FrontEndPlan{} : plan_of(plan), sample_rate, is_real});
             }),
             "kernel"_a.none(false), "length_tag_key"_a, "pad_to"_a = 1, "idle_zeros"_a = false,
             "max_queue"_a = 0, "plan"_a = py::none(), "sample_rate"_a = 0.0, "is_real"_a = false)
        .def("set_mcs", &PacketTransmitterBlock::set_mcs, "mcs"_a,
             "The rate of the PDUs that arrive from now on and name none. None is the link's.")
        .def_property_readonly("max_length", &PacketTransmitterBlock::max_length,
                               "The longest payload of a PDU that names no rate.")
        .def("refused", &PacketTransmitterBlock::refused,
             "PDUs that were too long, not bytes, or had a bad tx_time or mcs.")
        .def("dropped", &PacketTransmitterBlock::dropped, "PDUs that found the queue full.")
        .def("error", &PacketTransmitterBlock::error,
             "Why the block stopped early, or an empty string.");
});

} // namespace
} // namespace gr::dispersive::own_file
