"""The `greensim` command. Each command imports what it needs when it runs."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from greensim.cli import catalogue, compare, export, league, new, simulate, size, solar, sweep
from greensim.cli.terminal import guarded
from greensim.version import __version__

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"greensim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate solar-powered IoT networks and the controllers that keep their results fresh."""


def _add(group: typer.Typer, *commands: Callable[..., None]) -> typer.Typer:
    for command in commands:
        group.command()(guarded(command))
    return group


_add(app, simulate.simulate, sweep.sweep, sweep.report, sweep.bundle, league.league, size.size)
_add(app, compare.compare, export.export)
_add(app, catalogue.controllers, catalogue.check, catalogue.schema)
app.add_typer(
    _add(typer.Typer(), new.scenario, new.controller, new.rule, new.process),
    name="new",
    help="Write a file to start from.",
    no_args_is_help=True,
)
app.add_typer(
    _add(typer.Typer(), solar.inspect, solar.fit),
    name="solar",
    help="Look into a weather file.",
    no_args_is_help=True,
)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A console may lack a name's script.
    # The libraries make many objects that last. To go through them again and again, and once more
    # at the exit, takes much of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="greensim")
