#!/usr/bin/env python3
"""Receives OFDM packets from an off-air HF recording, and counts the bit errors.

    hf_recording.py WAV JSON

WAV holds real audio. JSON describes the waveform, with the fields in docs/reference/estimators.md.
Each packet runs through this flowgraph, in which the second estimate also uses the detected data:

    samples -> demodulator -> estimator -> detector -> soft mapper -> estimator -> detector
"""

import json
from dataclasses import MISSING, dataclass

import click
import numpy as np
from gnuradio import blocks, dispersive, gr
from gnuradio.dispersive.io.iq import open_recording
from gnuradio.dispersive.io.textfile import read_text
from gnuradio.dispersive.settings import Settings, each, number, setting, whole
from scipy import signal

# The recording's QPSK points are j^d, and the module's lie an eighth of a turn further.
TURN = np.exp(1j * np.pi / 4)


@dataclass(frozen=True)
class Waveform(Settings):
    """All that the receiver is told."""

    sample_rate_hz: float = setting(MISSING, number(0, above=True))
    fft_size: int = setting(MISSING, whole(8, 8192))
    cyclic_prefix: int = setting(MISSING, whole(0, 8192))
    active_bins: tuple[int, ...] = setting(MISSING, each(whole(1, 4095)))
    symbols_per_packet: int = setting(MISSING, whole(2, 4096))
    pilot_symbol_every: int = setting(MISSING, whole(2, 256))
    pilot_values: tuple[float, ...] = setting(MISSING, each(number(-100, 100)))
    packet_start_samples: tuple[int, ...] = setting(MISSING, each(whole(0, 1 << 40)))
    frequency_offset_hz: float = setting(MISSING, number(-1e6, 1e6))

    def __post_init__(self) -> None:
        super().__post_init__()
        bins = self.active_bins
        if len(bins) != 2 or not bins[0] < bins[1] < self.fft_size / 2:
            raise ValueError("active_bins must be the first and last bin, below fft_size / 2")
        if len(self.pilot_values) != len(self.bins) or not all(self.pilot_values):
            raise ValueError(f"pilot_values must hold {len(self.bins)} numbers, none of them 0")
        if not self.packet_start_samples:
            raise ValueError("packet_start_samples must hold at least one packet")

    @property
    def bins(self) -> np.ndarray:
        return np.arange(self.active_bins[0], self.active_bins[1] + 1)

    @property
    def period(self) -> int:
        return self.fft_size + self.cyclic_prefix

    @property
    def is_data_symbol(self) -> np.ndarray:
        return np.arange(self.symbols_per_packet) % self.pilot_symbol_every > 0


def read_description(path: str) -> tuple[Waveform, np.ndarray]:
    """The waveform, and for scoring the known digits (data symbols, carriers), -1 if unknown."""
    text = read_text(path)
    try:
        table = json.loads(text)
        if not isinstance(table, dict):
            raise ValueError("it must hold a JSON object")
        rows = table.pop("known_data", None)
        waveform = Waveform.from_table(table, "the description")
        shape = int(waveform.is_data_symbol.sum()), len(waveform.bins)
        is_table = isinstance(rows, list) and all(isinstance(row, str) for row in rows)
        if not is_table or [len(row) for row in rows] != [shape[1]] * shape[0]:
            raise ValueError(f"known_data must hold {shape[0]} strings of {shape[1]} characters")
        if set("".join(rows)) - set("0123."):
            raise ValueError("known_data may hold only the digits 0 to 3 and '.'")
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return waveform, np.array([["0123".find(digit) for digit in row] for row in rows])


def read_packets(path: str, waveform: Waveform, reach: int) -> list[np.ndarray]:
    """The analytic signal of each packet, from `reach` samples before its strongest path."""
    recording = open_recording(path, file_format="wav")
    rate, audio = recording.sample_rate, np.concatenate(list(recording.chunks()))
    if rate != waveform.sample_rate_hz:
        raise ValueError(f"{path} has {rate:g} samples a second, not {waveform.sample_rate_hz:g}")
    if not recording.is_real or not np.isfinite(audio).all():
        raise ValueError(f"{path} must hold one channel of finite samples")
    length = waveform.symbols_per_packet * waveform.period
    if max(waveform.packet_start_samples) + length > len(audio):
        raise ValueError(f"{path} ends after {len(audio)} samples, before its last packet does")
    analytic = signal.hilbert(audio - audio.mean(dtype=float))
    analytic *= np.exp(-2j * np.pi * waveform.frequency_offset_hz / rate * np.arange(len(audio)))
    padded = np.r_[np.zeros(reach), analytic]
    return [padded[start : start + length] for start in waveform.packet_start_samples]


def measure_levels(packet: np.ndarray, waveform: Waveform, reach: int) -> tuple[float, float]:
    """Signal and noise power on a carrier. Noise is what no path explains in the pilot symbols."""
    symbols = packet.reshape(-1, waveform.period)[~waveform.is_data_symbol]
    observed = np.fft.fft(symbols[:, waveform.cyclic_prefix :], norm="ortho")[:, waveform.bins]
    pilots = np.array(waveform.pilot_values)
    turns = np.outer(waveform.bins, np.arange(2 * reach + 1)) / waveform.fft_size
    directions, strengths, _ = np.linalg.svd(pilots[:, None] * np.exp(-2j * np.pi * turns))
    explained = min(np.sum(strengths > 0.03 * strengths[0]), len(pilots) - 1)
    noise = np.mean(abs(observed @ directions[:, explained:].conj()) ** 2)
    power = max(np.mean(abs(observed) ** 2) - noise, 0.01 * noise) / np.mean(pilots**2)
    if not power > 0:
        raise ValueError("the recording is silent where a packet should be")
    return power, max(noise, 1e-6 * power)


def make_link(waveform: Waveform, reach: int, spread_hz: float, snr_db: float) -> dispersive.Link:
    centre = waveform.fft_size // 2
    first, last = waveform.active_bins
    return dispersive.Link(
        sample_rate=waveform.sample_rate_hz,
        carriers=waveform.fft_size,
        guard_carriers=(centre + first, waveform.fft_size - 1 - centre - last),
        waveform={"kind": "cp-ofdm", "guard": waveform.cyclic_prefix},
        pilots={
            "kind": "symbols",
            "every": waveform.pilot_symbol_every,
            "values": TURN * np.array(waveform.pilot_values),
        },
        symbols=waveform.symbols_per_packet,
        code="none",
        channel={"taps": 2 * reach + 1, "spectrum": "gaussian", "doppler_hz": spread_hz},
        snr_db=snr_db,
    )


def receive(samples: np.ndarray, link: dispersive.Link) -> np.ndarray:
    """LLRs (symbols, 2, carriers) of the signs of each cell's real and imaginary part."""
    top = gr.top_block()
    source = blocks.vector_source_c(samples.tolist())
    plain, windowed = (dispersive.demodulator(link, windowed=use) for use in (False, True))
    top.connect(source, plain)
    top.connect(source, windowed)

    def estimate_and_detect(soft_symbols: gr.basic_block | None) -> gr.basic_block:
        estimator, detector = dispersive.estimator(link), dispersive.detector(link)
        top.connect(plain, estimator)
        top.connect(windowed, detector)
        for port in (0, 1):
            top.connect((estimator, port), (detector, port + 1))
            if soft_symbols:
                top.connect((soft_symbols, port), (estimator, port + 1))
        return detector

    soft_mapper, sink = dispersive.soft_mapper(link), blocks.vector_sink_f(2 * link.carriers)
    top.connect(estimate_and_detect(None), soft_mapper)
    top.connect(estimate_and_detect(soft_mapper), sink)
    # Otherwise Ctrl-C only ends this flowgraph, and its partial result passes for a whole one.
    top.handle_sigint = False
    try:
        top.run()
    finally:
        top.stop()
        top.wait()
    return np.reshape(sink.data(), (link.symbols, 2, link.carriers))


def count_errors(llrs: np.ndarray, digits: np.ndarray) -> int:
    """The two signs are Gray labels: a neighbouring point differs in one, the opposite in both."""
    sent = TURN * 1j**digits
    wrong = (llrs < 0) != (np.stack([sent.real, sent.imag], axis=1) < 0)
    return int(wrong.sum(axis=1)[digits >= 0].sum())


def run(wav: str, description: str, spread_hz: float, reach_ms: float) -> None:
    waveform, digits = read_description(description)
    reach_ms = number(0, 1000)("--reach-ms", reach_ms)
    reach = min(round(reach_ms * waveform.sample_rate_hz / 1000), waveform.cyclic_prefix // 2)
    packets = read_packets(wav, waveform, reach)
    total, bits = 0, 2 * int(np.sum(digits >= 0))
    for index, packet in enumerate(packets):
        power, noise = measure_levels(packet, waveform, reach)
        link = make_link(waveform, reach, spread_hz, 10 * np.log10(power / noise))
        llrs = receive(packet / np.sqrt(power), link)
        errors = count_errors(llrs[waveform.is_data_symbol][..., link.active_carriers], digits)
        click.echo(f"packet {index + 1}: SNR {link.snr_db:.1f} dB, {errors} of {bits} bits wrong")
        total += errors
    click.echo(f"{total} errors in {bits * len(packets)} bits")


@click.command(context_settings={"show_default": True})
@click.argument("wav", type=click.Path(exists=True, dir_okay=False))
@click.argument("description", metavar="JSON", type=click.Path(exists=True, dir_okay=False))
@click.option(
    "--spread-hz", default=1.0, help="Doppler spread (2 sigma) that the receiver assumes."
)
@click.option("--reach-ms", default=2.5, help="How far other paths may lie from the strongest.")
def main(wav: str, description: str, spread_hz: float, reach_ms: float) -> None:
    """Receive the OFDM packets in WAV, which JSON describes, and count the bit errors."""
    try:
        run(wav, description, spread_hz, reach_ms)
    except (OSError, ValueError) as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
