"""The reference page of the command line, from the texts of `--help`."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer.main

from greensim.cli.main import app


def _row(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        names = [parameter.metavar or parameter.name.upper()]
    else:
        names = parameter.opts + parameter.secondary_opts
    assert parameter.help, f"{names[0]} needs a help text"
    meaning = " ".join(parameter.help.split()).replace("|", r"\|").replace("*", r"\*")
    if parameter.param_type_name == "option" and parameter.required:
        meaning += " This option is required."
    elif parameter.default not in (None, "") and not isinstance(parameter.default, bool):
        meaning += f" The default is `{parameter.default}`."
    return f"| {', '.join(f'`{name}`' for name in names)} | {meaning} |"


def _paragraph(text: str) -> str:
    """In a help text, \\b marks a paragraph of example commands, whose lines are kept."""
    if text.startswith("\b"):
        return f"```console\n{inspect.cleandoc(text[1:])}\n```"
    return text


def _entries(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from _entries(f"{name} {word}", inner)
        return
    yield f"## `{name}`"
    yield from map(_paragraph, inspect.cleandoc(command.help).split("\n\n"))
    if command.params:
        rows = ["| Argument or option | Meaning |", "|---|---|", *map(_row, command.params)]
        yield "\n".join(rows)


def page() -> str:
    return "\n\n".join(_entries("greensim", typer.main.get_command(app))) + "\n"
