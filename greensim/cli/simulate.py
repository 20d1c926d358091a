"""`greensim simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from greensim.cli import options
from greensim.cli.terminal import print_table, progress_bar, say

if TYPE_CHECKING:
    from greensim.trace.run import Run


def simulate(
    scenario: options.ScenarioFile,
    controller: options.Controllers = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    out: Annotated[Path | None, typer.Option(help="Save the summary and the trace here.")] = None,
    as_json: options.AsJson = False,
    trace: Annotated[bool, typer.Option(help="With --out, keep the trace.")] = True,
    bound: Annotated[bool, typer.Option("--bound", help="Add a bound on the optimum.")] = False,
    forecaster: options.ForecasterName = None,
    force: options.Force = False,
) -> None:
    """Run a scenario under several controllers, and compare them."""
    from greensim.experiments.simulate import simulate as run_all
    from greensim.trace.folder import to_json

    loaded = options.read_scenario(scenario, settings)
    with progress_bar() as progress:
        run = run_all(
            loaded,
            controller or None,
            seed=seed,
            forecaster=forecaster,
            out=out,
            trace=trace and out is not None,
            bound=bound,
            force=force,
            progress=progress,
        )
    if as_json:
        print(to_json(run.data))
    else:
        print_run(run)
    if out:
        say(f"saved in {out}")


def print_run(run: "Run") -> None:
    from greensim.trace.run import summary_rows

    network, data = run.network, run.data
    print(
        f"{len(network.gateways)} gateways, {len(network.servers)} servers, "
        f"{len(network.devices)} devices, {len(network.applications)} applications; "
        f"{data['slots']:,} slots of {network.slot_s:g} s; seed {data['seed']}\n"
    )
    rows = summary_rows(data)
    columns = {"controller": "controller", "worst AoS": "worst_aos", "mean AoS": "mean_aos"}
    columns |= {"/ optimum": "ratio", "p95": "p95_aos", "peak": "peak_aos"}
    columns |= {"served": "served", "refused": "refused", "solver": "solver", "time": "time"}
    floor = data.get("lower_bound")
    if floor:
        columns["/ bound"] = "over_bound"
    if any(row["downtime"] for row in rows):
        columns["downtime"] = "down"
    for row, entry in zip(rows, data["runs"], strict=True):
        row["solver"], row["time"] = _solver(entry["solver"]), f"{row['wall_s']:.2f} s"
        row["down"], row["over_bound"] = f"{row['downtime']:.1%}", row["worst_aos"] / (floor or 1)
    print_table(list(columns), ([row[name] for name in columns.values()] for row in rows))
    if floor:
        print(f"\nNo schedule has a worst AoS below {floor:.3f}.")


def _solver(report: dict[str, Any] | None) -> str | None:
    if not report:
        return None
    if "windows" in report:
        return f"{report['windows_proven']}/{report['windows']} windows proven"
    status = str(report.get("status")) + (" mean" if report.get("objective") == "mean" else "")
    unproven = report.get("status") != "optimal" and isinstance(report.get("bound"), float)
    return f"{status}, bound {report['bound']:.3f}" if unproven else status
