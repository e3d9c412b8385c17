import click
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ... import _kernels
from ...settings import choice
from ..bench import all_rows
from ._options import json_option
from ._output import logs_on_stderr, print_json


@click.command()
@click.argument("names", nargs=-1)
@click.option(
    "--simd",
    type=click.Choice(_kernels.simd_targets(), case_sensitive=False),
    help="Run our kernels on this target.  [default: the first]",
)
@json_option
def command(names: tuple[str, ...], simd: str | None, as_json: bool) -> None:
    """Time the kernels beside their peers.

    Rates are per CPU second. NAMES picks rows.
    """
    from gnuradio import gr

    from ... import blocks  # noqa: F401  (says what is wrong if GNU Radio is missing)

    # Stock blocks log each buffer that is set and each header that is lost.
    gr.logging().set_default_level(gr.log_levels.warn)
    _kernels.use_simd_target(simd or "")
    rows = all_rows()
    results = []
    # Idle BLAS threads spin, and their CPU time would be charged to whoever runs next.
    with threadpool_limits(1), logs_on_stderr():
        for name in tqdm([choice(*rows)("row", name) for name in names or rows], disable=None):
            row = rows[name]()
            results.append({"name": name, **vars(row), "ratio": row.ours / row.peer})
    if as_json:
        print_json(results)
        return
    click.echo(f"{'row':<24}{'ours':>10}{'peer':>10}{'ratio':>9}  millions per CPU second; peer")
    for result in results:
        click.echo(
            f"{result['name']:<24}{result['ours'] / 1e6:>10.3g}{result['peer'] / 1e6:>10.3g}"
            f"{result['ratio']:>9.2f}  {result['unit']}; {result['peer_name']}"
        )
