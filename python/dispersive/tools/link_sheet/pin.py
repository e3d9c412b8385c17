"""A link file that states all that is on the air, so that no receiver's setting can change it."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...design.head import head_carriers
from ...io.outputfile import FileName, check_output, replacing
from ...link import Link
from ...link.description import as_given
from ...link.files import FILE_KEYS, VERSION, toml_value
from ...packet.limits import packet_link, sends_packets
from ...parts.part import Part
from ...parts.waveforms.stored import Stored, save

_RECEIVER = (
    *("snr_db", "window", "radius", "estimator", "detector", "decoder", "iterations"),
    *("rx_antennas", "wave_speed"),
)
_CARRIERS = ("carriers", "guard_carriers", "dc_null", "waveform")


def _plain(name: str, value: Any) -> Any:
    if not isinstance(value, Part):
        return value
    if hasattr(value, "function"):
        raise ValueError(f"{name} is a Python function, which a link file cannot name")
    settings = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return {"kind": value.kind} | settings if settings else value.kind


def _from_folder(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Other files are found beside a link file."""
    names = [key for key in FILE_KEYS if isinstance(table.get(key), str)]
    return {**table} | {key: os.path.relpath(table[key], folder) for key in names}


def _lines(settings: Mapping[str, Any]) -> str:
    given = {name: value for name, value in settings.items() if value is not None}
    return "".join(f"{name} = {toml_value(_plain(name, value))}\n" for name, value in given.items())


def pin(link: Link, path: Path, inputs: list[FileName]) -> list[Path]:
    """Writes the link file, and beside it any designed pulses. Returns what it wrote."""
    # Packets are derived without a shift that all paths share.
    sent = packet_link(link) if sends_packets(link) else link
    table, pulse_file = as_given(link), path.with_name(f"{path.stem}-pulses.npz")
    table["precoder"] = sent.precoder.stated(sent)
    table["pilots"] = sent.pilot_part.stated(sent, sent.precoder.active_cells(sent))
    if not link.precoder.has_carriers:
        table |= dict.fromkeys(_CARRIERS)
    elif waveform := sent.waveform.stated(sent):
        table["waveform"] = waveform
    else:
        table["waveform"] = Stored(file=pulse_file.name)
        table["radius"] = sent.waveform.default_radius(sent) if link.radius is None else link.radius
    if link.precoder.has_carriers and not link.head_carriers:
        table["head_carriers"] = head_carriers(link.active_carriers, link.channel)

    channel = _from_folder(table.pop("channel"), path.parent)
    receiver = {name: table.pop(name) for name in _RECEIVER}
    text = (
        f"version = {VERSION}\n\n# On the air: both ends must agree on these.\n{_lines(table)}\n"
        f"# From here on, each receiver may assume what suits it.\n{_lines(receiver)}\n"
        f"[channel]\n{_lines(channel)}"
    )
    written = [path]
    with replacing(path, inputs) as file:
        file.write(text.encode())
        if isinstance(table["waveform"], Stored):
            check_output(
                pulse_file, [link.waveform.file] if isinstance(link.waveform, Stored) else []
            )
            save(pulse_file, sent.pulses, sent.channel)
            written.append(pulse_file)
    return written
