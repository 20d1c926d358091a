"""`greensim solar inspect` and `greensim solar fit`."""

import functools
import inspect as signatures
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from greensim.cli import options
from greensim.cli.terminal import say

WeatherFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Name the weather file. Write pvlib:NAME for a file that comes with pvlib.",
    ),
]

_HINTS = {
    "column": (str, 'Read the irradiance from this column. Write "A + B" to add two columns.'),
    "unit": (str, "Read the irradiance in this unit, such as kW/m2 or Wh/m2."),
    "factor": (
        float,
        "Multiply the column by this number to get W/m2. Use it instead of --unit, for example "
        "for lux.",
    ),
    "timezone": (str, "Set the site's time zone, such as Europe/Berlin or UTC-05:00."),
    "stamp": (str, "Say whether a row's time is the start, middle or end of its interval."),
    "date_order": (str, "Read dates such as 01/02/24 in this order: dmy, mdy or ymd."),
    "latitude": (float, "Set the site's latitude in degrees. North is positive."),
    "longitude": (float, "Set the site's longitude in degrees. East is positive."),
    "header_row": (
        int,
        "Read the column names from this line, counting from 1. Write 0 if the file has no names.",
    ),
    "time_columns": (
        list[str],
        "Read the time from this column. Repeat the option if the time is spread over several "
        "columns.",
    ),
    "time_format": (
        str,
        'Read times in this format, such as "%d.%m.%Y %H:%M" or "seconds since 2024-06-30".',
    ),
    "encoding": (str, "Read the file in this text encoding, such as shift_jis or cp1250."),
    "sheet": (str, "Read this sheet of a workbook."),
    "decimal": (
        str,
        'Set the decimal mark, "." or ",". It decides how a number such as 12,500 is read.',
    ),
    "cumulative": (bool, "Say whether the irradiation column is a running total."),
    "temperature_column": (str, "Read the air temperature from this column."),
    "temperature_unit": (str, "Read the temperature in this unit: C, F or K."),
    "wind_column": (str, "Read the wind speed from this column."),
    "wind_unit": (str, "Read the wind speed in this unit: m/s, km/h, mph or kn."),
}


def _with_hints(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `**hints` with an option for each entry of `_HINTS`."""
    file, *own, _ = signatures.signature(command).parameters.values()
    added = [
        own[0].replace(
            name=name, default=None, annotation=Annotated[kind | None, typer.Option(help=text)]
        )
        for name, (kind, text) in _HINTS.items()
    ]
    spelt: Any = functools.wraps(command)(lambda **arguments: command(**arguments))
    spelt.__signature__ = signatures.Signature([file, *added, *own])
    spelt.__annotations__ = {each.name: each.annotation for each in (file, *added, *own)}
    return spelt


@_with_hints
def inspect(
    file: WeatherFile,
    plot: Annotated[
        Path | None,
        typer.Option(help="Plot the irradiance to this PNG, PDF or SVG file.", metavar="FILE"),
    ] = None,
    as_json: options.AsJson = False,
    force: options.Overwrite = False,
    **hints: Any,
) -> None:
    """Show how greensim reads a weather file.

    Use this command to check a file before you simulate with it. greensim works out the format, the
    columns and the units by itself where it can. The options from --column to --wind-unit correct
    it, or supply what the file does not say. Each has a key of the same name in a scenario's
    [solar] table, such as date_order for --date-order.

    Example:

    \b
      greensim solar inspect pvlib:703165TY.csv --plot sunlight.png
    """
    import json

    from greensim.files import check_free
    from greensim.weather.record import read_irradiance

    if plot:
        check_free(plot, force)
    record = read_irradiance(file, **hints)
    if plot:
        from greensim.report.figures.style import save
        from greensim.report.figures.sunlight import irradiance

        save(irradiance(record), plot)
        say(f"saved {plot}")
    print(json.dumps(record.facts, indent=2) if as_json else record)


@_with_hints
def fit(
    file: WeatherFile,
    states: Annotated[
        int, typer.Option(help="Fit a model with this many weather states.", metavar="N")
    ] = 4,
    out: Annotated[
        Path | None, typer.Option(help="Also write the [solar] table to this file.", metavar="FILE")
    ] = None,
    force: options.Overwrite = False,
    **hints: Any,
) -> None:
    """Fit the Markov weather model to a weather file.

    The command prints a [solar] table that you can paste into a scenario. The model is fitted to
    the daylight hours only, so the sun never sets in it. The options for reading the file are the
    same as in `greensim solar inspect`.

    Example:

    \b
      greensim solar fit pvlib:703165TY.csv --states 3
    """
    from greensim.files import check_free, write_whole
    from greensim.sources.sun.fit import fit_weather
    from greensim.weather.record import read_irradiance

    if out:
        check_free(out, force)
    record = read_irradiance(file, **hints)
    for note in record.facts["notes"]:
        say(f"note: {note}")
    table = fit_weather(record, states)
    rows = "".join(f"  {row},\n" for row in table.pop("transitions"))
    text = "[solar]  # Daylight only: under this model the sun never sets.\n"
    text += "".join(f"{name} = {value}\n" for name, value in table.items())
    text += f"transitions = [\n{rows}]\n"
    if out:
        write_whole(out, text)
    print(text, end="")
