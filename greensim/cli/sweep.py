"""`greensim sweep`, `greensim report` and `greensim bundle`."""

from pathlib import Path
from typing import Annotated

import typer

from greensim.cli import options
from greensim.cli.terminal import print_table, progress_bar, say

_MOST_ROWS = 200


def sweep(
    file: Annotated[str, typer.Argument(metavar="SWEEP", help="A TOML file, or a bundled name.")],
    out: Annotated[Path, typer.Option(help="The folder to fill. The same command resumes.")],
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    controller: options.Controllers = None,
    forecaster: options.ForecasterName = None,
    seeds: Annotated[int | None, typer.Option(help="Run seeds 1 to this instead.")] = None,
    settings: options.Settings = None,
    source: options.Sources = None,
    rule: options.Rules = None,
    process: options.Processes = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(help="FILE.py:FUNCTION that makes a number of a run's trace. Repeatable."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="The controller that the others are compared with.")
    ] = None,
    reuse: Annotated[
        list[Path] | None, typer.Option(help="Copy equal runs from the sweeps in this folder.")
    ] = None,
) -> None:
    """Run a scenario over many values, seeds and controllers."""
    from greensim import api
    from greensim.report.tables import sweep_rows

    with progress_bar() as progress:
        result = api.sweep(
            file,
            out,
            controllers=controller or None,
            forecaster=forecaster,
            sources=source,
            rules=rule,
            processes=process,
            metrics=metric,
            baseline=baseline,
            seeds=seeds,
            overrides=options.overrides(settings),
            jobs=jobs,
            scheduler=scheduler,
            reuse=reuse or (),
            progress=progress,
        )
    rows = sweep_rows(result)
    print_table(rows[: _MOST_ROWS + 1], left=len(result.axes) + 2)
    if len(rows) > _MOST_ROWS + 1:
        print(f"... and {len(rows) - 1 - _MOST_ROWS:,} more rows in summary.csv")
    say(f"saved in {out}. For one run's trace:")
    say(f"  greensim simulate {out / 'points' / 'POINT.toml'} --seed N -c NAME --out DIR")
    if result.results["error"].notna().any():
        raise typer.Exit(1)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A saved run, sweep or sizing.")],
    out: Annotated[Path | None, typer.Option(help="Default: DIR/report.html.")] = None,
) -> None:
    """Write one self-contained HTML page for a run, a sweep or a sizing."""
    from greensim.report.page.write import write_report

    path = write_report(folder, out)
    print(path)
    say(f"the report is written. Open it in a browser: {path.absolute().as_uri()}")


def bundle(
    sweeps: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Saved sweeps.")],
    out: Annotated[Path, typer.Option(help="The folder to write the bundle to.")],
    force: options.Force = False,
) -> None:
    """Write a folder to publish with a paper, from which readers can repeat your sweeps."""
    from greensim.report import bundle

    print(bundle.bundle(sweeps, out, force=force))
    say(f"the bundle is written. To check that it is whole, run: python {out / 'repeat.py'}")
