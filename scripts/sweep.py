"""``survnet sweep``"""

import signal
import time
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .common.console import figure, print_json, print_table, say, tell
from .common.inputs import JsonOption

if TYPE_CHECKING:
    from ..emulation import Estimate, Run, SweepResults

_SHOWN = {
    "simulate": ("acceptance", "profit_rate", "network_failure_rate"),
    "run": ("cost", "median_switchover_ms", "median_restoration_ms", "lost", "mismatches"),
}


def sweep(
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A sweep file, or example:sweeps/quick.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder for the tables; else results/FILE."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, help="Local processes; else one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run a grid of simulations or emulations into one table. Run it again to resume."""
    from .. import emulation
    from ..topologies.parsing.files import locate

    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.default_int_handler)
    grid, began = emulation.load_sweep(source), time.monotonic()
    folder = output or Path("results", locate(source).stem)

    def progress(run: "Run", ended: int, total: int) -> None:
        left = (time.monotonic() - began) * (total - ended) / ended
        words = f"{_name(run)}: {run.error or 'done'}"
        tell(f"[{ended}/{total}] {words}{f'; about {left / 60:.0f} min left' if left > 60 else ''}")

    tell(f"{sum(1 for _ in grid.points())} runs into {folder}")
    try:
        results = emulation.sweep(grid, folder, jobs=jobs, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        tell("interrupted; the finished runs are kept, and the same command resumes")
        raise typer.Exit(130) from None
    if as_json:
        print_json(results.to_json())
    else:
        _show(results, grid.show or _SHOWN[grid.command])
    tell(f"wrote {folder / 'runs.csv'} and summary.csv; {results.reused} runs were done before")
    raise typer.Exit(0 if results.ok else 1)


def _name(run: "Run") -> str:
    return ", ".join([*(" ".join(pair) for pair in run.parameters.items()), f"seed {run.seed}"])


def _show(results: "SweepResults", metrics: tuple[str, ...]) -> None:
    rows = []
    for parameters, group in groupby(results.summary(), key=lambda each: each.parameters):
        cell = {estimate.metric: estimate for estimate in group}
        runs = max(estimate.runs for estimate in cell.values())
        rows.append((*parameters.values(), runs, *(_interval(cell.get(name)) for name in metrics)))
    print_table((*results.axes, ">runs", *(f">{name}" for name in metrics)), rows)
    for run in results.runs:
        if run.error is not None:
            say(f"failed: {_name(run)}: {run.error}")
        elif run.metrics.get("mismatches"):
            say(f"not as predicted: {_name(run)}: see {run.file}")
        elif run.metrics.get("missed"):
            say(f"missed an expectation: {_name(run)}: see {run.file}")


def _interval(estimate: "Estimate | None") -> str:
    if estimate is None or estimate.high is None:
        return figure(None if estimate is None else estimate.mean)
    return f"{figure(estimate.mean)} ± {figure(estimate.high - estimate.mean, 2)}"
