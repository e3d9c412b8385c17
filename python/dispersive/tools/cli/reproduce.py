from pathlib import Path

import click

from ...settings import choice
from ..reproduce import Effort, experiments
from ._options import jobs_option, seed_option


@click.command(epilog=f"Names: {', '.join(experiments())}.")
@click.argument("names", nargs=-1)
@click.option("--quick", is_flag=True, help="Fewer points and far fewer bits.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="figures",
    show_default=True,
    help="The directory to write to.",
)
@seed_option
@jobs_option
def command(names: tuple[str, ...], quick: bool, out: Path, seed: int, jobs: int) -> None:
    """Make the manual's and the papers' curves again.

    Each is a PNG and a CSV file. NAMES picks some.
    """
    known = experiments()
    chosen = [choice(*known)("name", name) for name in names or known]
    out.mkdir(parents=True, exist_ok=True)
    for name in chosen:
        experiment = known[name]
        experiment.save(experiment.measure(Effort(quick, seed, jobs)), out / name)
        click.echo(f"{out / name}.png and .csv: {experiment.title}")
