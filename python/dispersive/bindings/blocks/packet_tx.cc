#include "bindings/binding.h"
#include "blocks/packet_transmitter_block.h"

namespace gr::dispersive
{
namespace
{

const Binding binding([](py::module_& m) {
    py::class_<PacketTransmitterBlock, gr::block, gr::basic_block,
               std::shared_ptr<PacketTransmitterBlock>>(m, "PacketTransmitterBlock")
        .def(py::init([](std::shared_ptr<PacketTransmitter> kernel, const std::string& key) {
                 return gnuradio::make_block_sptr<PacketTransmitterBlock>(std::move(kernel), key);
             }),
             "kernel"_a.none(false), "length_tag_key"_a)
        .def("refused", &PacketTransmitterBlock::refused, "PDUs dropped as too long or not bytes.");
});

} // namespace
} // namespace gr::dispersive
