"""Packets from GNU Radio's OFDM transmitter, through a fading channel, into both receivers."""

import click
import numpy as np
import pmt
from gnuradio import blocks, digital, dispersive, gr

PAYLOAD_BYTES, GAP, FFT_LEN = 96, 400, 64


def run(*chain):
    top = gr.top_block()
    top.connect(*chain)
    # Otherwise Ctrl-C only ends this flowgraph, and its partial result passes for a whole one.
    top.handle_sigint = False
    try:
        top.run()
    finally:
        top.stop()
        top.wait()
    return chain[-1]


def bursts(count):
    """(count, samples) from an unchanged digital.ofdm_tx."""
    data = np.random.default_rng(1).integers(256, size=count * PAYLOAD_BYTES).tolist()
    tagger = blocks.stream_to_tagged_stream(1, 1, PAYLOAD_BYTES, "packet_length")
    transmitter = digital.ofdm_tx(bps_payload=2)
    sink = run(blocks.vector_source_b(data), tagger, transmitter, blocks.vector_sink_c())
    return np.reshape(sink.data(), (count, -1))


def delivered(receiver, samples):
    sink = run(blocks.vector_source_c(samples), receiver, blocks.vector_sink_b())
    return sum(pmt.to_python(tag.key) == "packet_length" for tag in sink.tags())


@click.command(help=__doc__)
@click.option("--packets", type=click.IntRange(1), default=500, show_default=True)
@click.option("--snr", default=30.0, show_default=True, help="In dB, within a packet.")
@click.option("--delays", default="0,1,2,3", show_default=True, help="Of equal paths, in samples.")
def main(packets, snr, delays):
    # The stock receiver logs every header that it loses, on stdout.
    gr.logging().set_default_level(gr.log_levels.warn)
    sent = bursts(packets)
    stream = np.pad(np.pad(sent, [(0, 0), (GAP, 0)]).ravel(), (0, 10 * GAP)).tolist()
    print("fd/Δf  digital.ofdm_rx  dispersive.ofdm_rx")
    for doppler in (0.002, 0.02, 0.05, 0.1, 0.15, 0.2):
        channel = dispersive.Channel.build(
            delays=[float(delay) for delay in delays.split(",")], doppler=doppler / FFT_LEN
        )
        emulator = dispersive.channel_emulator(channel, snr, signal_power=np.var(sent))
        faded = run(blocks.vector_source_c(stream), emulator, blocks.vector_sink_c()).data()
        stock, ours = (
            delivered(module.ofdm_rx(bps_payload=2), faded) / packets
            for module in (digital, dispersive)
        )
        print(f"{doppler:<6}{stock:>16.0%}{ours:>20.0%}")


if __name__ == "__main__":
    main()
