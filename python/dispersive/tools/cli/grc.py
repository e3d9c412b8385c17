import os
import sys

import click

from .. import companion


@click.command()
@click.argument("flowgraphs", nargs=-1, type=click.Path(exists=True, dir_okay=False))
@click.option(
    "--register",
    is_flag=True,
    help="Do not start it, but make this user's Companion and grcc see the blocks from now on.",
)
def command(flowgraphs: tuple[str, ...], register: bool) -> None:
    """Start GNU Radio Companion with the blocks in it."""
    if register:
        for place in companion.register():
            click.echo(f"linked into {place}")
        return
    arguments = [sys.executable, companion.program(), *flowgraphs]
    os.execve(sys.executable, arguments, companion.environment())
