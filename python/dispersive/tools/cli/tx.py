import json
import math
import warnings
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from ...design.front_end import Tuning
from ...io.iq import format_of, raw, writing
from ...io.iq.storage import STDIN
from ...io.outputfile import is_stdout
from ...packet.front_end import Upconverter
from ...packet.transfer import file_size, payloads_of
from ...packet.transports import Transport, open_transport
from ...settings import number, or_auto, whole
from ._options import (
    format_option,
    invert_option,
    json_option,
    link_option,
    offset_option,
    set_option,
)

_WAV_RATE = 48000.0
"""For a link without a rate of its own, since a WAV file must state one."""
_USABLE_SHARE = 0.45
"""Of its sample rate, a sound card passes this much."""


def _default_rate(transport: Transport, is_real: bool) -> float | None:
    """The link's; for passband audio, the lowest of 48, 96, 192 ... kHz that holds its band."""
    band, rate = transport.band, transport.sample_rate
    if not (is_real and band.centre_hz and rate):
        return rate
    highest = band.centre_hz + (band.middle + band.width / 2) * rate
    return _WAV_RATE * 2.0 ** max(math.ceil(math.log2(highest / _USABLE_SHARE / _WAV_RATE)), 0)


@click.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@link_option
@set_option
@click.option(
    "--mcs",
    metavar="NAME",
    help="Constellation and code rate, as in 16qam-3/4, for 802.11 or a link with LDPC.",
)
@click.option("--packet-bytes", type=int, help="Payload of each packet; by default, the longest.")
@click.option(
    "--gap", type=click.IntRange(0, 1 << 22), default=0, help="Zero samples after each packet."
)
@click.option(
    "--sample-rate",
    type=float,
    metavar="HZ",
    help="Of OUT; by default, the link's (passband: 48000).",
)
@offset_option
@invert_option
@format_option("--format", "file_format", "OUT")
@json_option
def command(
    source: str,
    target: str,
    link_name: str,
    changes: dict[str, Any],
    mcs: str | None,
    packet_bytes: int | None,
    gap: int,
    sample_rate: float | None,
    offset_hz: float,
    invert: bool,
    file_format: str | None,
    as_json: bool,
) -> None:
    """Turn any file into packets, as samples.

    They go into a .cf32, .cs16, SigMF or WAV file.

    IN may be - for stdin, and OUT - for cf32 on stdout; --json then goes to stderr.
    """
    transport, kind = open_transport(link_name, changes, mcs=mcs), format_of(target, file_format)
    length = transport.default_length if packet_bytes is None else packet_bytes
    whole(1, transport.max_length)("--packet-bytes", length)
    is_real = transport.is_audio and kind not in raw.COMPONENTS
    rate = or_auto(number(0, above=True))("--sample-rate", sample_rate)
    rate = rate or _default_rate(transport, is_real) or (_WAV_RATE if kind == "wav" else None)
    tuning = Tuning(rate, transport.sample_rate, offset_hz, invert, is_real)
    upconvert = Upconverter(transport.band, tuning)
    if sample_rate and not offset_hz and transport.sample_rate is None and kind in raw.COMPONENTS:
        warnings.warn(
            f"--sample-rate has no effect: {kind} records no rate, and the link {link_name} has"
            " none to resample from",
            stacklevel=1,
        )
    inputs = [STDIN if source == "-" else source, link_name]
    report = {"bytes": 0, "packets": 0, "samples": 0}

    with (
        open(0 if source == "-" else source, "rb", closefd=source != "-") as file,
        writing(target, rate, is_real=is_real, file_format=kind, inputs=inputs) as writer,
        tqdm(total=file_size(file), unit="B", unit_scale=True, delay=1, disable=None) as progress,
    ):

        def payloads() -> Iterator[tuple[bytes, int | None]]:
            for payload, remaining in payloads_of(file, length):
                report["bytes"] += len(payload)
                report["packets"] += 1
                progress.update(len(payload))
                yield payload, remaining

        bursts = (np.pad(burst, (0, gap)) for burst in transport.send(payloads()))
        for piece in upconvert(bursts):
            writer.write(piece)
    report["samples"] = writer.samples
    if as_json:
        click.echo(json.dumps(report), err=is_stdout(target))
    else:
        click.echo(
            "{bytes} bytes in {packets} packet{s}, {samples} samples".format(
                **report, s="s" * (report["packets"] != 1)
            ),
            err=True,
        )
