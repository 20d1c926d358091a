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
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Simulate solar-powered IoT networks and the controllers that keep their results fresh.

    A scenario is a TOML file that describes a network, its applications and its weather. Time
    passes in slots, and in each slot a controller decides which applications run, and where. To
    read about a command, run `greensim COMMAND --help`.

    Examples:

    \b
      greensim new scenario mine.toml
      greensim simulate mine.toml --out first-run
      greensim report first-run
    """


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
    help="Write a scenario, controller, rule or process to start from."
    "\n\nEach file works as it is, and is meant for you to edit.",
    no_args_is_help=True,
)
app.add_typer(
    _add(typer.Typer(), solar.inspect, solar.fit),
    name="solar",
    help="Inspect a weather file, or fit the weather model to it.",
    no_args_is_help=True,
)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every console has Unicode.
    # The libraries create many long-lived objects. Left alone, the garbage collector would spend
    # much of a short command's time scanning them, both during the run and at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="greensim")
