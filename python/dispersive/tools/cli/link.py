import textwrap
from pathlib import Path
from typing import Any

import click

from ...link import Link
from ...link.files import built_in_links, find_link
from ...packet.transports import FOREIGN_LINKS, open_transport
from ..link_sheet.advice import warnings_of
from ..link_sheet.facts import facts_of
from ..link_sheet.picture import save_picture
from ..link_sheet.pin import pin
from ..link_sheet.text import described, with_prefix
from ._options import json_option, plot_option, set_option
from ._output import print_json

_WIDTH = 100


def _paragraph(name: str, text: str, indent: int) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=name.ljust(indent), subsequent_indent=" " * indent
    )


def _list(as_json: bool) -> None:
    """A built-in link's first line says what it is."""
    texts = {name: find_link(name).read_text("utf-8") for name in built_in_links()}
    summaries = {name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()}
    summaries = dict(sorted((summaries | FOREIGN_LINKS).items()))
    if as_json:
        print_json(summaries)
        return
    for name, summary in summaries.items():
        click.echo(_paragraph(name, summary, 2 + max(map(len, summaries))))


def _show_foreign(name: str, changes: dict[str, Any], as_json: bool) -> None:
    transport = open_transport(name, changes)
    facts = {"sample_rate": transport.sample_rate, "longest_bytes": transport.max_length}
    if as_json:
        print_json(facts)
        return
    rate = with_prefix(transport.sample_rate, "S/s") if transport.sample_rate else "any"
    click.echo(f"{FOREIGN_LINKS[name]}\n{'Sample rate':<16}{rate}")
    click.echo(f"{'Longest packet':<16}{transport.max_length} bytes")


@click.command()
@click.argument("name", metavar="[LINK]", required=False)
@set_option
@click.option(
    "--pin",
    "pinned",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write a link file that states all that is on the air. Designed pulses go beside it.",
)
@plot_option
@json_option
def command(
    name: str | None, changes: dict[str, Any], pinned: Path | None, plot: Path | None, as_json: bool
) -> None:
    """Show what a link derives, or list the built-in ones.

    LINK is a built-in link or a link file. The picture has its grid and spectrum.
    """
    if name is None:
        if changes or pinned or plot:
            raise ValueError("--set, --pin and --plot need a LINK")
        return _list(as_json)
    if name.lower() in FOREIGN_LINKS:
        if pinned or plot:
            raise ValueError(f"{name} has a fixed format: it derives nothing to pin or to plot")
        return _show_foreign(name.lower(), changes, as_json)

    source = find_link(name, FOREIGN_LINKS)
    link = Link.load(name, **changes)
    facts = facts_of(link) | {"warnings": list(warnings_of(link))}
    if as_json:
        print_json(facts)
    else:
        click.echo(described(facts))
        for warning in facts["warnings"]:
            click.echo(f"\n{_paragraph('Warning', warning, 16)}")
    if plot:
        save_picture(plot, link, Path(name).stem)
    if pinned:
        click.echo(f"wrote {' and '.join(map(str, pin(link, pinned, [source])))}", err=True)
