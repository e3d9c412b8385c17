import json
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from ...io.iq import Recording, open_recording
from ...io.outputfile import replacing
from ...packet.resampling import resampled
from ...packet.transfer import Ledger
from ...packet.transports import check_file_rate, open_transport
from ._options import json_option, link_option, set_option

_MEASURES = ("snr_db", "carrier_offset", "doppler_spread", "iterations")


def _with_progress(recording: Recording) -> Iterator[np.ndarray]:
    with tqdm(total=recording.samples, unit="S", unit_scale=True, delay=1, disable=None) as bar:
        for chunk in recording.chunks():
            yield chunk
            bar.update(len(chunk))


def _summary(ledger: Ledger, size: int, means: dict[str, float | None]) -> str:
    if not ledger.received and not ledger.lost:
        return "no packets found; is --link the transmitter's?"
    text = f"{size} bytes in {ledger.received} packets"
    if means["snr_db"] is not None:
        text += f" at a mean SNR of {means['snr_db']:.1f} dB"
    runs = (f"{first}-{last}" if last > first else str(first) for first, last in ledger.lost)
    text += f"; {ledger.lost_count} lost: {', '.join(runs)}" if ledger.lost else "; none lost"
    if ledger.has_open_end:
        text += "; any after the last one seen are not counted"
    return text if ledger.received else f"{text}; is --link the transmitter's?"


@click.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@link_option
@set_option
@click.option("--sample-rate", type=float, metavar="HZ", help="Of IN, unless the file gives it.")
@json_option
def command(
    source: str,
    target: str,
    link_name: str,
    changes: dict[str, Any],
    sample_rate: float | None,
    as_json: bool,
) -> None:
    """Find the packets in a .cf32, .cs16, SigMF or WAV file.

    OUT gets the payloads that pass their CRC, in order. Lost packets are listed by their number,
    counted from 0, and are no error.
    """
    recording, transport = open_recording(source, sample_rate), open_transport(link_name, changes)
    if recording.is_real and not transport.is_audio:
        raise ValueError(f"{source} holds real audio, but the link {link_name} needs I and Q")
    check_file_rate(transport, recording.sample_rate)
    ledger, size, sums = Ledger(transport.sequence_bits), 0, np.zeros(len(_MEASURES))
    with replacing(target, [*recording.files, link_name]) as file:
        stream = resampled(_with_progress(recording), recording.sample_rate, transport.sample_rate)
        for packet in transport.receive(stream):
            ledger.enter(packet)
            if packet.payload is not None:
                size += file.write(packet.payload)
                sums += [getattr(packet, measure) for measure in _MEASURES]
    ledger.close()

    means = {
        measure: float(total) / ledger.received if ledger.received and np.isfinite(total) else None
        for measure, total in zip(_MEASURES, sums, strict=True)
    }
    click.echo(_summary(ledger, size, means), err=True)
    if as_json:
        counts = {"bytes": size, "packets": ledger.received, "lost": ledger.lost_count}
        losses = {"lost_runs": ledger.lost, "end_known": not ledger.has_open_end}
        click.echo(json.dumps(counts | losses | means))
