#include "bindings/binding.h"
#include "blocks/packet_receiver_block.h"

namespace gr::dispersive
{
namespace
{

const Binding binding([](py::module_& m) {
    py::class_<PacketReceiverBlock, gr::block, gr::basic_block,
               std::shared_ptr<PacketReceiverBlock>>(m, "PacketReceiverBlock")
        .def(py::init([](std::shared_ptr<PacketReceiver> kernel, double sample_rate) {
                 return gnuradio::make_block_sptr<PacketReceiverBlock>(std::move(kernel),
                                                                       sample_rate);
             }),
             "kernel"_a.none(false), "sample_rate"_a)
        .def("error", &PacketReceiverBlock::error)
        .def("headers", &PacketReceiverBlock::headers, "Headers that passed their CRC.")
        .def("delivered", &PacketReceiverBlock::delivered, "Payloads that passed theirs.");
});

} // namespace
} // namespace gr::dispersive
