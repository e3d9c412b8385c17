"""What the descriptors in grc/ call, as dispersive._grc, while Companion edits a flowgraph.

Companion gives a descriptor's expressions the values of its fields but not the block, so the
block is taken from the caller's stack. Generated flowgraphs never come here.
"""

import contextlib
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

from ..blocks import assumed_noise as assumed_noise
from ..blocks.emulator import moving
from ..blocks.pictures import DelayDoppler as DelayDoppler
from ..channel import Channel
from ..channel.emulator import MAX_ANTENNAS, make_emulator
from ..channel.tap_source import TapSource
from ..design.front_end import Tuning, transmit_plan
from ..link import Link
from ..packet.front_end import band_of, with_link_rate
from ..packet.rates import rates_of
from ..packet.wifi.format import BAND, RATES, Wifi
from ..settings import choice, whole
from .link_sheet.text import with_prefix

_LONGEST_LINE = 36
_WIRE_KEYS = ("src_blk_id", "src_port_id", "snk_blk_id", "snk_port_id")
_STRING_OR_OWNER = re.compile(r"""('[^']*'|"[^"]*")|(?<![\w.])(?!self\b)([A-Za-z_]\w*)(?=\.)""")


def _callers(function: str | None = None) -> Iterator[Mapping[str, Any]]:
    """The local variables of each of Companion's own calls on the stack, innermost first."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        is_companion = frame.f_globals.get("__name__", "").startswith("gnuradio.grc.")
        if is_companion and function in (None, frame.f_code.co_name):
            yield frame.f_locals


def _evaluating(kind: str) -> Any:
    """The "block" or "port" whose expression is running."""
    values = (value for names in _callers() for value in names.values())
    return next(value for value in values if getattr(type(value), f"is_{kind}", False))


def live(expression: str) -> str:
    """For a callback, where Companion finds the variable in `(link).x` but not in `link.x`."""
    return _STRING_OR_OWNER.sub(lambda match: match[1] or f"({match[2]})", str(expression))


def if_omitted(**released: str) -> None:
    """Gives these values to fields that a file leaves out; a new block keeps the defaults."""
    for names in _callers("import_data"):
        if "parameters" in names:
            for key in released.keys() - names["parameters"].keys():
                names["self"].params[key].set_value(released[key])


class Invalid:
    """In place of a variable that cannot be made, so that each block that uses it can say why."""

    def __init__(self, name: str, cause: str) -> None:
        self._name, self._cause = name, cause

    def __bool__(self) -> bool:
        return False

    def __repr__(self) -> str:
        return f"invalid {self._name}"

    def __getattr__(self, attribute: str) -> NoReturn:
        kind = AttributeError if attribute.startswith("_") else ValueError
        raise kind(_cause_in(self))


def _cause_in(value: Any) -> str | None:
    return f"{value._cause} (in {value._name})" if isinstance(value, Invalid) else None


def attempt(name: str, make: Callable[..., Any], *tables: Any) -> Any:
    """make(**settings) from the tables, of which later ones override; or else an Invalid."""
    try:
        settings: dict[str, Any] = {}
        for table in tables:
            if not isinstance(table, Mapping):
                raise ValueError(
                    f"settings must be a table such as {{'symbols': 8}}, not {table!r}"
                )
            settings |= table
        inherited = [value for value in settings.values() if isinstance(value, Invalid)]
        return inherited[0] if inherited else make(**settings)
    except Exception as error:
        return Invalid(name, str(error))


def _causes(block: Any, checks: tuple[Callable[[], Any], ...]) -> Iterator[str | None]:
    for field in block.params.values():
        yield _cause_in(field.get_evaluated())
        for message in field.get_error_messages():
            yield f"{field.name}: {message.splitlines()[-1]}"
    link = block.params["link"].get_evaluated() if "link" in block.params else None
    if "link" in block.params and not isinstance(link, Link):
        yield f"Link must be the ID of a Link block, not {link!r}"
    if block.is_variable:
        made = block.evaluate(block.value)
        if isinstance(made, Invalid):
            yield made._cause
    for check in checks:
        check()
    # Companion discards the errors of these, and a link derives its sizes only when asked.
    for size in (port.get_raw("vlen") for port in block.ports()):
        if isinstance(size, str):
            block.evaluate(size)


def _print_as(field: Any, line: str) -> None:
    """On the canvas. Companion has no read-only fields, and cuts the middle out of long values."""
    vars(field).pop("pretty_print", None)
    if line:
        field.pretty_print = lambda: line


def _table_line(value: Any) -> str:
    """A part's kind, or else the first settings. Empty for what is no table."""
    if not isinstance(value, Mapping):
        return ""
    settings = ", ".join(f"{key}={item}" for key, item in value.items())
    return textwrap.shorten(str(value.get("kind", settings)), _LONGEST_LINE, placeholder=" ...")


def explain(*checks: Callable[[], Any]) -> bool:
    """The first assert of each descriptor. If the block is invalid, its first error says why.

    Companion would show the descriptor's source. A check raises an error that names the cause.
    """
    block = _evaluating("block")
    try:
        cause = next(filter(None, _causes(block, checks)), None)
    except Exception as error:
        cause = str(error)
    if cause:
        block.add_error_message(cause)
    for field in block.params.values():
        _print_as(field, _table_line(field.get_evaluated()))
    return True


def _summary(source: Link | Channel, with_doppler: bool) -> str:
    """Such as "8 paths, ±1.62 kHz"."""
    channel = source.channel if isinstance(source, Link) else source
    count = channel.trajectory.delay.shape[1] if channel.trajectory else len(channel.paths)
    paths = f"{count} {'moving ' if channel.trajectory else ''}path{'s' if count > 1 else ''}"
    if not (with_doppler and channel.max_doppler):
        return paths
    if rate := source.sample_rate or channel.sample_rate:
        return f"{paths}, ±{with_prefix(channel.max_doppler * rate, 'Hz')}"
    if isinstance(source, Link) and source.precoder.has_carriers:
        return f"{paths}, ±{channel.max_doppler * source.carriers:.3g} spacings"
    return f"{paths}, ±{channel.max_doppler:.3g}/sample"


def show_channel(key: str) -> bool:
    """An assert that makes the canvas sum up the block's channel in this field's line."""
    block = _evaluating("block")
    field = block.params[key]
    with contextlib.suppress(Exception):  # explain() reports it.
        source = block.parent_flowgraph.namespace[block.name] if block.is_variable else None
        source = source or field.get_evaluated()
        if isinstance(source, Link | Channel):
            text = _summary(source, block.namespace.get("doppler") is None)
            _print_as(field, f"{field.options[field.value]} ({text})" if field.is_enum() else text)
    return True


def _wired_in_file(port: Any) -> int:
    """How many copies of the port the file that is being opened needs for its wires."""
    block, side = port.parent_block, "src" if port.is_source else "snk"
    files = (names["data"] for names in _callers("import_data") if "data" in names)
    # Version 2 of the file format writes some wires as tables.
    wires = [
        wire if isinstance(wire, Mapping) else dict(zip(_WIRE_KEYS, wire, strict=False))
        for data in files
        for wire in data.get("connections", [])
    ]
    ends = [(wire[f"{side}_blk_id"], wire[f"{side}_port_id"]) for wire in wires]
    used = [int(key) + 1 for name, key in ends if name == block.name and str(key).isdigit()]
    declared = block.outputs_data if port.is_source else block.inputs_data
    others = sum(entry.get("domain") != "message" for entry in declared) - 1
    return max(used, default=0) - others


def ports(count: Callable[[], int]) -> int:
    """A port's multiplicity: count(), or while that is invalid the last one that was not.

    Companion would fall back to one port and delete the others' wires. It saves a block's states,
    so the number also outlasts undo and reopening.
    """
    port = _evaluating("port")
    states, key = port.parent_block.states, f"{port.name.rstrip('0123456789')}_ports"
    with contextlib.suppress(Exception):  # explain() reports it.
        states[key] = count()
    return int(states.get(key) or max(1 + len(port.clones), _wired_in_file(port)))


def antennas(channel: Any, given: Any, side: int) -> int:
    """The emulator's count on one side: 0 transmits and 1 receives."""
    if given == "auto":
        given = 1 if isinstance(channel, Channel | TapSource) else channel.antennas[side]
    return int(whole(1, MAX_ANTENNAS)(("tx_antennas", "rx_antennas")[side], given))


def check_transmitter(link: Link, mcs: str, rate: float, link_rate: float, *more: Any) -> None:
    """`more` are the other settings of a Tuning."""
    rates_of(link.air, mcs or None)
    tuning = with_link_rate(Tuning(rate or None, link_rate or None, *more), link)
    transmit_plan(band_of(link), tuning)


def check_wifi_mcs(mcs: str) -> None:
    choice(*RATES)("mcs", mcs)


def check_wifi(bandwidth: Any, antennas: Any, iterations: Any, rate: Any, offset_hz: Any) -> None:
    wifi = Wifi(bandwidth, antennas, iterations=iterations)
    Tuning(rate or None, wifi.bandwidth, offset_hz).check(BAND)


def check_emulator(channel: Any, tx: Any, rx: Any, doppler: dict[str, Any], **options: Any) -> None:
    """Makes one, since only that shows whether the channel suits these antennas and outputs."""
    paths = moving(channel, **doppler)
    tx, rx = antennas(channel, tx, 0), antennas(channel, rx, 1)
    make_emulator(paths, tx_antennas=tx, rx_antennas=rx, **options)
