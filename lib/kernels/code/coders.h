#pragma once

#include <gnuradio/dispersive/code.h>
#include <gnuradio/dispersive/grid.h>

namespace gr::dispersive
{

// Ports: a frame's bytes -> cells, one item a symbol.
std::shared_ptr<FrameKernel> make_encoder(Grid grid, std::shared_ptr<Code> code);

// Ports: LLRs, one item a symbol -> bytes, [extrinsic].
std::shared_ptr<FrameKernel> make_decoder(Grid grid, std::shared_ptr<Code> code);

// The code alone, without Framing. Ports: `bits` LLRs in the code's order -> bytes.
std::shared_ptr<FrameKernel> make_bare_decoder(std::shared_ptr<Code> code, size_t bits);

// Ports, one item a symbol: LLRs -> mean, variance.
std::shared_ptr<FrameKernel> make_soft_mapper(Grid grid);

// Ports, one item a symbol: estimates, variance, [prior] -> extrinsic.
std::shared_ptr<FrameKernel> make_soft_demapper(Grid grid);

} // namespace gr::dispersive
