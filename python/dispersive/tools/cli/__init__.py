"""The gr-dispersive command. Each public module here defines one `command`."""

import os
import pkgutil
import sys
import warnings
from importlib import import_module

import click

from ... import __version__
from ...settings import suggestion
from ..interrupts import interruptible

_RUN_COMMANDS = [
    ("python", "Run Python with this checkout's module."),
    ("test", "Run the linters and the tests, or only the tests named."),
]


class _Commands(click.Group):
    """Imports only the command that runs, so that starting is quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
            ctx.fail(
                f"there is no command {cmd_name!r}; {suggestion(cmd_name, self.list_commands(ctx))}"
            )
        return import_module(f".{cmd_name}", __name__).command

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if os.environ.get("DISPERSIVE_CHECKOUT"):
            with formatter.section("Only with ./run"):
                formatter.write_dl(_RUN_COMMANDS)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gr-dispersive")
def _group() -> None:
    """Links whose channel changes within one symbol."""


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{os.fsdecode(error.filename)}: {error.strerror}"
    return str(error) or type(error).__name__


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    click.echo(f"gr-dispersive: warning: {message}", err=True)


def main() -> None:
    warnings.showwarning = _show_warning
    try:
        with interruptible():
            _group(sys.argv[1:] or ["--help"], "gr-dispersive", standalone_mode=False)
    except click.ClickException as error:
        click.echo(f"gr-dispersive: {' '.join(error.format_message().split())}", err=True)
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)
    except (ValueError, OSError, ImportError, MemoryError) as error:
        sys.exit(f"gr-dispersive: {_one_line(error)}")
