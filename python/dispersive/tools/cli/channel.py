import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ...channel import Channel
from ...channel.description import channel_from_table
from ...channel.measured.replay import Replay
from ...channel.on_files import through_channel
from ...io.iq import Recording, format_of, open_recording, writing
from ...link import Link
from ...packet.transports import refuse_foreign
from ._channel_options import (
    PROFILES,
    changed_channel,
    channel_options,
    described_channel,
    emulator_options,
    needs_carrier,
)
from ._options import format_option, seed_option
from ._replay_options import replay_options, replayed


def _carrier_of(recording: Recording) -> float | None:
    if len(recording.frequencies) > 1:
        low, high = min(recording.frequencies), max(recording.frequencies)
        raise ValueError(
            f"{recording.path} was retuned, between {low:g} and {high:g} Hz, so a speed has no one"
            " Doppler; give --carrier-hz or --doppler-hz"
        )
    return recording.frequency or None


def _described(table: dict[str, Any], link_name: str | None, recording: Recording) -> Channel:
    rate = recording.sample_rate
    if link_name is not None:
        refuse_foreign(link_name)
        link, keys = Link.load(link_name), {k: v for k, v in table.items() if v is not None}
        table = changed_channel(link_name, {}, link, keys)
    if needs_carrier(table):
        table = table | {"carrier_hz": _carrier_of(recording)}
    if link_name is None:
        return described_channel(table, rate)
    channel = channel_from_table(table, link.sample_rate or rate, link.carriers)
    return channel.at_rate(rate) if rate and channel.sample_rate != rate else channel


def _measured(
    file: str | None, keys: dict[str, Any], table: dict[str, Any], recording: Recording
) -> Replay | None:
    if file is not None and table["start_s"] is not None:
        keys, table = keys | {"start_s": table["start_s"]}, table | {"start_s": None}
    replay = replayed(file, keys, recording.sample_rate, 0.0 if recording.is_real else None, table)
    if replay and (recording.samples or 0) > replay.samples:
        trouble = f"{file} lasts {replay.samples:.0f} samples, and {recording.path} longer"
        if replay.end == "stop":
            raise ValueError(trouble)
        if "end" not in keys:
            warnings.warn(f"{trouble}, so it starts again (--replay-set end=...)", stacklevel=2)
    return replay


def _files_read(table: dict[str, Any], *more: str | None) -> list[Path]:
    return [Path(name) for name in (table["table"], table["trajectory"], *more) if name]


@click.command(epilog=PROFILES)
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.argument("more_targets", metavar="[OUT ...]", nargs=-1)
@click.option(
    "--input",
    "more_sources",
    multiple=True,
    metavar="FILE",
    help="The samples of a further transmit antenna. Repeatable.",
)
@click.option(
    "--link", "link_name", metavar="LINK", help="Use this link's channel; other options change it."
)
@channel_options
@emulator_options
@replay_options
@click.option("--carrier-offset", type=float, default=0.0, help="In cycles per sample.")
@click.option("--snr", "snr_db", type=float, metavar="DB", help="Adds noise; by default, none.")
@click.option("--signal-power", type=float, help="What --snr refers to; by default, measured.")
@format_option("--format", "file_format", "IN")
@format_option("--output-format", "output_format", "OUT")
@seed_option
def command(
    source: str,
    target: str,
    more_targets: tuple[str, ...],
    more_sources: tuple[str, ...],
    link_name: str | None,
    sample_rate: float | None,
    replay: str | None,
    replay_keys: dict[str, Any],
    carrier_offset: float,
    snr_db: float | None,
    signal_power: float | None,
    file_format: str | None,
    output_format: str | None,
    seed: int,
    **table: Any,
) -> None:
    """Pass a file of samples through a fading channel.

    It may be .cf32, .cs16, SigMF or WAV.

    OUT has as many samples as IN, and no delay but the paths' own. Either may be -, for a pipe
    of cf32. Each further OUT is a further receive antenna.
    """
    targets = [target, *more_targets]
    if len({Path(name).resolve() for name in targets}) < len(targets):
        raise ValueError("each receive antenna needs an OUT of its own")
    recordings = [
        open_recording(name, sample_rate, file_format) for name in (source, *more_sources)
    ]
    recording = recordings[0]
    formats = [format_of(name, output_format, "--output-format") for name in targets]
    measured = _measured(replay, replay_keys, table | {"link": link_name}, recording)
    channel = measured or _described(table, link_name, recording)
    inputs = [file for each in recordings for file in each.files]
    inputs += _files_read(table, link_name, replay)
    with ExitStack() as stack:
        writers = [
            stack.enter_context(
                writing(
                    name,
                    recording.sample_rate,
                    is_real=recording.is_real,
                    frequency=recording.frequency,
                    metadata=recording.metadata,
                    file_format=kind,
                    inputs=inputs,
                )
            )
            for name, kind in zip(targets, formats, strict=True)
        ]
        progress = stack.enter_context(
            tqdm(total=recording.samples, unit="S", unit_scale=True, delay=1, disable=None)
        )
        for chunk in through_channel(
            recordings, channel, snr_db, signal_power, seed, carrier_offset, len(targets)
        ):
            for writer, samples in zip(writers, chunk, strict=True):
                writer.write(samples)
            progress.update(chunk.shape[1])
    if clipped := sum(writer.clipped for writer in writers):
        click.echo(f"{clipped} samples were clipped; .cf32 and SigMF never clip", err=True)
