#include "bindings/binding.h"
#include "blocks/gr_ofdm_receiver_block.h"

namespace gr::dispersive
{
namespace
{

using Block = GrOfdmReceiverBlock;

std::shared_ptr<Block> make_block(std::shared_ptr<gr_ofdm::Receiver> kernel,
                                  const std::string& length_key, const std::string& number_key,
                                  const std::string& frame_length_key, bool logs)
{
    return gnuradio::make_block_sptr<Block>(kernel, length_key, number_key, frame_length_key, logs);
}

const Binding binding([](py::module_& m) {
    py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(m, "GrOfdmReceiverBlock")
        .def(py::init(&make_block), "kernel"_a.none(false), "length_key"_a, "number_key"_a,
             "frame_length_key"_a, "logs"_a)
        .def("error", &Block::error);
});

} // namespace
} // namespace gr::dispersive
