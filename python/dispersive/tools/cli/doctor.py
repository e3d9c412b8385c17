import sys

import click

from ..diagnosis import findings
from ._options import json_option
from ._output import print_json


@click.command()
@json_option
def command(as_json: bool) -> None:
    """Check the installation, and name the cures."""
    found = list(findings())
    if as_json:
        print_json([vars(finding) for finding in found])
    for finding in [] if as_json else found:
        click.echo(f"{'FAIL' if finding.cure else 'ok':<5}{finding.subject:<11}{finding.state}")
        if finding.cure:
            click.echo(f"{'':<5}{'cure:':<11}{finding.cure}")
    sys.exit(int(any(finding.cure for finding in found)))
