#pragma once

#include <gnuradio/dispersive/code.h>

namespace gr::dispersive::wifi
{

// The scrambler and the convolutional code of one of the rates. Its bytes are SERVICE and the PSDU
// in the clear, except that the lowest seven bits of the first are the scrambler's first seven.
// Of a frame that fails its check they are undefined. The first try is the Viterbi decoder's.
std::shared_ptr<Code> make_code(size_t scheme);

} // namespace gr::dispersive::wifi
