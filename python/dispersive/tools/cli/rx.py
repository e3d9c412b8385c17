import json
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import click
import numpy as np
from tqdm import tqdm

from ...design.front_end import Tuning
from ...io.iq import Recording, open_recording
from ...io.outputfile import is_stdout, open_output
from ...io.pcap import is_pcap
from ...link.description import MAX_ANTENNAS
from ...packet import Packet
from ...packet.antennas import check_together, may_be_an_antenna, side_by_side
from ...packet.survey import Excerpts, Options, likely_cause
from ...packet.transfer import Ledger
from ...packet.transports import Transport, open_transport
from ...packet.wifi.transport import WifiLink
from ._options import (
    format_option,
    invert_option,
    json_option,
    link_option,
    offset_option,
    set_option,
)

_MEASURES = ("snr_db", "carrier_offset", "doppler_spread", "iterations")
_MOTION = ("clock_ppm", "speed")
"""Only some links measure these."""
_RATES = {"mcs": "sent at", "best_mcs": "the channel would carry"}


class _IncompleteError(Exception):
    """Leaves the output's block, so that nothing is written."""


def _with_progress(recording: Recording) -> Iterator[np.ndarray]:
    with tqdm(total=recording.samples, unit="S", unit_scale=True, delay=1, disable=None) as bar:
        for chunk in recording.chunks():
            yield chunk
            bar.update(len(chunk))


def _stream(recordings: list[Recording]) -> Iterator[np.ndarray]:
    """Pieces (n), or (antennas, n)."""
    longest = max(recordings, key=lambda recording: recording.samples or math.inf)
    streams = [_with_progress(r) if r is longest else r.chunks() for r in recordings]
    if len(streams) == 1:
        return streams[0]
    return side_by_side(streams, [str(recording.path) for recording in recordings])


def _tuning(
    recordings: list[Recording], transport: Transport, offset_hz: float, invert: bool
) -> Tuning:
    check_together(recordings, transport.sample_rate)
    rate = next((r.sample_rate for r in recordings if r.sample_rate), None)
    are_real = [recording.is_real for recording in recordings]
    if invert and any(are_real) != all(are_real):
        raise ValueError("--invert needs inputs of one kind: all real audio, or all I and Q")
    return Tuning(rate, transport.sample_rate, offset_hz, invert, any(are_real))


def _writer(
    file: BinaryIO, target: str, transport: Transport, recording: Recording, tuning: Tuning
) -> Callable[[Packet], object]:
    """For the packets that passed."""
    if isinstance(transport, WifiLink) and is_pcap(target):
        return transport.pcap(file, recording, tuning)
    return lambda packet: file.write(packet.payload or b"")


def _rates_line(rates: dict[str, dict[str, int]]) -> str:
    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} ({count})" for name, count in counts.items())

    return "; ".join(f"{_RATES[key]} {listed(counts)}" for key, counts in rates.items() if counts)


def _motion_line(means: dict[str, float | None]) -> str:
    if (speed := means.get("speed")) is not None:
        if abs(speed) < 0.005:
            return "neither approaching nor receding"
        return f"{'approaching' if speed >= 0 else 'receding'} at {abs(speed):.2f} m/s"
    if (ppm := means.get("clock_ppm")) is not None:
        if abs(ppm) <= 0.5:
            return "the clocks agree to 1 ppm"
        return f"the sender's clock is {abs(ppm):.0f} ppm {'fast' if ppm >= 0 else 'slow'}"
    return ""


def _summary(ledger: Ledger, size: int, means: dict[str, float | None]) -> str:
    if not ledger.received and not ledger.lost:
        return "no packets found"
    text = f"{size} bytes in {ledger.received} packet{'s' * (ledger.received != 1)}"
    if means["snr_db"] is not None:
        text += f" at a mean SNR of {means['snr_db']:.1f} dB"
    runs = (f"{first}-{last}" if last > first else str(first) for first, last in ledger.lost)
    text += f"; {ledger.lost_count} lost: {', '.join(runs)}" if ledger.lost else "; none lost"
    if ledger.has_open_end:
        text += "; any after the last one seen are not counted"
    return text


@click.command()
@click.argument("files", metavar="IN [IN ...] OUT", nargs=-1)
@link_option
@set_option
@click.option("--sample-rate", type=float, metavar="HZ", help="Of IN, unless the file gives it.")
@offset_option
@invert_option
@format_option("--format", "file_format", "IN")
@click.option("--strict", is_flag=True, help="Fail, and write nothing, on any loss or no packet.")
@json_option
def command(
    files: tuple[str, ...],
    link_name: str,
    changes: dict[str, Any],
    sample_rate: float | None,
    offset_hz: float,
    invert: bool,
    file_format: str | None,
    strict: bool,
    as_json: bool,
) -> None:
    """Find the packets in a recording.

    It is a .cf32, .cs16, SigMF or WAV file, or one for each antenna.

    OUT gets the payloads that pass their CRC, in order. Lost packets are listed by their number,
    counted from 0, and are no error without --strict. IN may be - for cf32 on stdin, and OUT - for
    stdout; --json then goes to stderr. If nothing passes, it looks for the cause and names the
    options to try.

    With the links 802.11a and 802.11p the payloads are MAC frames, and an OUT that ends in .pcap
    is a capture for Wireshark.

    The files of up to four antennas must start at the same sample and have the same rate.
    """
    if len(files) < 2:
        raise click.UsageError(f"Missing argument '{'OUT' if files else 'IN'}'.")
    *sources, target = files
    if len(sources) > MAX_ANTENNAS:
        raise ValueError(
            f"give at most {MAX_ANTENNAS} inputs, one for each antenna, not {len(sources)}"
        )
    recordings = [open_recording(source, sample_rate, file_format) for source in sources]
    transport = open_transport(link_name, changes, antennas=len(recordings))
    if sample_rate is not None and transport.sample_rate is None and not offset_hz:
        warnings.warn(
            f"--sample-rate has no effect: the link {link_name} has no rate to resample to, so IN"
            " must be at the transmitter's rate; if it is not, give that as --set sample_rate=HZ",
            stacklevel=1,
        )
    for source, recording in zip(sources, recordings, strict=True):
        if recording.is_real and not transport.is_audio and not offset_hz:
            raise ValueError(
                f"{source} holds real audio, but the link {link_name} needs I and Q; try an audio"
                " link, as in --link hf, or give the band's centre as --offset-hz"
            )
    tuning = _tuning(recordings, transport, offset_hz, invert)
    tuning.check(transport.band)
    inputs = [link_name, *(str(path) for recording in recordings for path in recording.files)]
    rates: dict[str, Counter[str]] = {key: Counter() for key in _RATES}
    ledger, size, sums = Ledger(transport.sequence_bits), 0, np.zeros(len(_MEASURES))
    motion = Counter[str]()
    has_failed, excerpts = False, Excerpts(tuning.step)
    with (
        suppress(_IncompleteError),
        open_output(target, inputs, all_or_nothing=strict) as file,
    ):
        if may_be_an_antenna(target, recordings):
            raise ValueError(
                f"{target} looks like a recording, and would be overwritten. If it is an antenna's,"
                " add OUT after it; otherwise remove it first"
            )
        write = _writer(file, target, transport, recordings[0], tuning)
        for packet in transport.receive(excerpts.watching(_stream(recordings)), tuning):
            ledger.enter(packet)
            for key, counter in rates.items():
                counter.update(filter(None, [getattr(packet, key)]))
            if packet.payload is not None:
                excerpts.stop()
                write(packet)
                size += len(packet.payload)
                file.flush()
                sums += [getattr(packet, measure) for measure in _MEASURES]
                motion.update({k: v for k in _MOTION if (v := getattr(packet, k)) is not None})
        ledger.close()
        if has_failed := strict and bool(ledger.lost or not ledger.received):
            raise _IncompleteError

    means = {
        measure: float(total) / ledger.received if ledger.received and np.isfinite(total) else None
        for measure, total in zip(_MEASURES, sums, strict=True)
    }
    means |= {measure: total / ledger.received for measure, total in motion.items()}
    given = Options(link_name, changes, tuning)
    hint = None if ledger.received else likely_cause(excerpts.kept(), given)
    click.echo("; ".join(filter(None, [_summary(ledger, size, means), hint])), err=True)
    if line := _motion_line(means):
        click.echo(line, err=True)
    commonest_first = {key: dict(counter.most_common()) for key, counter in rates.items()}
    if line := _rates_line(commonest_first):
        click.echo(line, err=True)
    if as_json:
        counts = {"bytes": size, "packets": ledger.received, "lost": ledger.lost_count}
        losses = {"lost_runs": ledger.lost, "end_known": not ledger.has_open_end}
        report = counts | losses | means | commonest_first | {"antennas": len(recordings)}
        report["hint"] = hint
        click.echo(json.dumps(report), err=is_stdout(target))
    if has_failed:
        sys.exit("gr-dispersive: --strict, so nothing was written")
