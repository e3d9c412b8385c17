#include "bindings/binding.h"
#include "blocks/packet_receiver_block.h"
#include "blocks/packet_transmitter_block.h"

namespace gr::dispersive
{
namespace
{

template <class Block>
using BlockClass = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

const Binding binding([](py::module_& m) {
    BlockClass<PacketTransmitterBlock>(m, "PacketTransmitterBlock")
        .def(py::init([](std::shared_ptr<PacketTransmitter> kernel, const std::string& key) {
                 return gnuradio::make_block_sptr<PacketTransmitterBlock>(std::move(kernel), key);
             }),
             "kernel"_a.none(false), "length_tag_key"_a)
        .def("refused", &PacketTransmitterBlock::refused, "PDUs dropped as too long or not bytes.");
    BlockClass<PacketReceiverBlock>(m, "PacketReceiverBlock")
        .def(py::init([](std::shared_ptr<PacketReceiver> kernel, double sample_rate) {
                 return gnuradio::make_block_sptr<PacketReceiverBlock>(std::move(kernel),
                                                                       sample_rate);
             }),
             "kernel"_a.none(false), "sample_rate"_a)
        .def("headers", &PacketReceiverBlock::headers, "Headers that passed their CRC.")
        .def("delivered", &PacketReceiverBlock::delivered, "Payloads that passed theirs.");
});

} // namespace
} // namespace gr::dispersive
