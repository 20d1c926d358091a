"""`greensim controllers`, `greensim check` and `greensim schema`."""

from typing import Annotated

import typer

from greensim.cli import options
from greensim.cli.terminal import say

_REFERENCE = "A name, FILE.py:CLASS or module:CLASS."


def controllers(
    which: Annotated[
        list[str] | None, typer.Argument(metavar="[CONTROLLER]...", help=_REFERENCE)
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """List the controllers and forecasters, with their options."""
    import json

    from greensim.controllers.listing import listing

    entries = listing(which or (), say)
    if as_json:
        print(json.dumps(entries, indent=2))
        return
    for entry in entries:
        print(f"{entry['name']} ({entry['kind']}): {entry['summary']}")
        for option in entry["options"]:
            setting = f"{option['name']} = {option['default']}"
            print(f"    {setting:26}  {option['description']}".rstrip())


def check(
    controller: Annotated[str, typer.Argument(help=_REFERENCE)],
    scenario: Annotated[
        list[str] | None, typer.Option(help="In place of the built-in trials. Repeatable.")
    ] = None,
    allow_refusals: Annotated[
        bool, typer.Option("--allow-refusals", help="For a controller that acts on beliefs.")
    ] = False,
) -> None:
    """Test a controller for valid decisions and repeatability."""
    from greensim.experiments.conformance import check_controller

    for name in check_controller(controller, scenario or (), allow_refusals=allow_refusals):
        print(f"passed with {name}")


def schema() -> None:
    """Print the JSON Schema of a scenario, for editors."""
    import json

    from greensim.controllers.listing import scenario_schema

    print(json.dumps(scenario_schema(), indent=2, allow_nan=False))
