"""Options that several commands share."""

from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from ...io.iq import FORMATS
from ...link.files import parse_assignments
from ..plotting import check_picture_path


class NumberList(click.ParamType):
    name = "N,N,..."

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        try:
            return [float(item) for item in str(value).split(",")]
        except ValueError:
            self.fail(f"{value!r} is not a list of numbers such as 0,1.5", param, ctx)


class Steps(NumberList):
    """Each item may also be START:STEP:STOP, which includes STOP if a step lands on it."""

    name = "N,N,... or START:STEP:STOP"
    _MOST = 1000

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        numbers: list[float] = []
        for item in str(value).split(","):
            is_range = ":" in item
            numbers += (self._range if is_range else super().convert)(item, param, ctx)
        return numbers

    def _range(self, text: str, param: Any, ctx: Any) -> list[float]:
        # Decimal steps add up without rounding: 0:0.1:0.3 ends on 0.3.
        with suppress(ValueError, ArithmeticError):
            start, step, stop = map(Decimal, text.split(":"))
            if 0 <= (steps := (stop - start) / step) < self._MOST:
                return [float(start + index * step) for index in range(int(steps) + 1)]
        self.fail(
            f"{text!r} is not START:STEP:STOP, such as 0:2:10, with fewer than {self._MOST} steps"
            " that lead towards STOP",
            param,
            ctx,
        )


class Count(click.ParamType):
    name = "N"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        with suppress(ValueError, OverflowError):
            if int(float(value)) == float(value) >= 1:
                return int(float(value))
        self.fail(f"{value!r} is not a count such as 5000 or 1e6", param, ctx)


def format_option(name: str, parameter: str, whose: str) -> Any:
    return click.option(
        name,
        parameter,
        metavar="NAME",
        help=f"Of {whose}, if its ending does not tell: {', '.join(FORMATS)}.",
    )


jobs_option = click.option(
    "--jobs", type=int, default=1, show_default=True, help="Processes to use; 0 for every core."
)
plot_option = click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=lambda _context, _option, path: path and check_picture_path(path),
    help="Write a picture to this file.",
)
snr_option = click.option("--snr", type=Steps(), help="SNRs in dB.  [default: the link's snr_db]")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON alone on stdout.")
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=1, show_default=True, help="Random seed."
)
set_option = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda _context, _option, texts: parse_assignments(texts),
    help="Change a link setting, as in iterations=1 or channel.taps=4. Repeatable.",
)
offset_option = click.option(
    "--offset-hz",
    type=float,
    default=0.0,
    metavar="F",
    help="The signal's centre lies at F in the samples; for an audio link, its 0 Hz does.",
)
invert_option = click.option(
    "--invert",
    is_flag=True,
    help="The spectrum is mirrored: I and Q swapped, or the other sideband.",
)
link_option = click.option(
    "--link",
    "link_name",
    default="mobile",
    show_default=True,
    metavar="LINK",
    help="A built-in link's name, or a link file.",
)
