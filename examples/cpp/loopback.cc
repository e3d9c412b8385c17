// One CP-OFDM symbol through the modem's kernels, and a kernel made into a block.
#include <gnuradio/dispersive/frame_block.h>
#include <gnuradio/dispersive/modem.h>

#include <cstdio>

using namespace gr::dispersive;

int main()
{
    constexpr int carriers = 64, guard = 16, period = carriers + guard;
    Waveform ofdm{carriers, period, guard, std::vector<cfloat>(period, 1.0f),
                  std::vector<cfloat>(period, 1.0f)};
    std::fill_n(ofdm.rx.begin(), guard, 0.0f);

    std::vector<cfloat> sent(carriers), samples(period), received(carriers);
    sent[40] = {1, -1};
    const void* in[] = {sent.data(), samples.data()};
    void* out[] = {samples.data(), received.data()};
    make_modulator(ofdm)->process(1, &in[0], &out[0]);
    make_demodulator(ofdm)->process(1, &in[1], &out[1]);

    const auto block = gnuradio::make_block_sptr<FrameBlock>("modulator", make_modulator(ofdm));
    std::printf("%s: carrier 40 came back as %.2f%+.2fj\n", block->name().c_str(),
                received[40].real(), received[40].imag());
}
