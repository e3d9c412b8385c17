#include "bindings/binding.h"
#include "blocks/burst_receiver_block.h"
#include "blocks/pdu_output.h"
#include "blocks/wifi_output.h"

namespace gr::dispersive::own_file
{
namespace
{

using Block = BurstReceiverBlock;

std::shared_ptr<Block> make_block(const std::string& name, std::shared_ptr<BurstReceiver> kernel,
                                  std::shared_ptr<PacketOutput> output, bool logs)
{
    return gnuradio::make_block_sptr<Block>(name, std::move(kernel), std::move(output), logs);
}

std::shared_ptr<PacketOutput> stream_output(std::string length_key, std::string number_key,
                                            std::string frame_length_key, int carriers)
{
    return make_stream_output({length_key, number_key, frame_length_key, carriers});
}

const Binding binding([](py::module_& m) {
    py::class_<PacketOutput, std::shared_ptr<PacketOutput>>(m, "PacketOutput");
    m.def("PduOutput", make_pdu_output, "sample_rate"_a, "step"_a = 1.0,
          "speed_per_offset"_a = 0.0);
    KernelClass<WifiOutput, PacketOutput>(m, "WifiOutput")
        .def(py::init<double, double, double>(), "sample_rate"_a, "bandwidth"_a, "frequency"_a)
        .def("set_frequency", &WifiOutput::set_frequency, "frequency"_a);
    m.def("StreamOutput", stream_output, "length_key"_a, "number_key"_a, "frame_length_key"_a,
          "carriers"_a);
    py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(m, "BurstReceiverBlock")
        .def(py::init(&make_block), "name"_a, "kernel"_a.none(false), "output"_a.none(false),
             "logs"_a = false)
        .def("error", &Block::error, "Why the block stopped early, or an empty string.")
        .def("headers", &Block::headers, "Headers that passed their CRC.")
        .def("delivered", &Block::delivered, "Payloads that passed theirs.")
        .def("cut_short", &Block::cut_short, "Packets that failed with less than the full effort.");
});

} // namespace
} // namespace gr::dispersive::own_file
