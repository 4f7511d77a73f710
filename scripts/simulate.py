"""``survnet simulate``"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from .common.console import figure, print_json, print_table, progress_bar, tell
from .common.inputs import JsonOption, ScenarioArgument, SolverOption


def simulate(
    source: ScenarioArgument,
    seed: Annotated[int | None, typer.Option(min=0, help="Use this seed, not the file's.")] = None,
    solver: SolverOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the figures to this JSON file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate arrivals, departures and failures over time, without packets."""
    from .. import algorithms
    from ..topologies import load_scenario
    from ..topologies.parsing.document import check_writable, write_json

    if output is not None:
        check_writable(output, sparing=Path(source))
    scenario = load_scenario(source, seed=seed)
    for notice in scenario.notices:
        tell(f"note: {notice}")
    if (
        scenario.simulation
        and scenario.networks
        and scenario.simulation.requests != scenario.networks
    ):
        tell("note: the simulation has requests of its own, and leaves `networks` out")
    with redirect_stdout(sys.stderr), progress_bar("simulating") as progress:
        metrics = algorithms.simulate(scenario, solver=solver, progress=progress)
    figures = metrics.to_json()
    if output is not None:
        write_json(output, figures)
    if as_json:
        print_json(figures)
    else:
        rows = {key: figure(value) for key, value in figures.items() if key not in _UNLISTED}
        for scheme, counts in metrics.schemes.items() if len(metrics.schemes) > 1 else ():
            rows |= {f"{scheme}: {key}": figure(count) for key, count in counts.items()}
        print_table(("metric", ">value"), rows.items())
    raise typer.Exit(0 if metrics.ledger_empty else 1)


_UNLISTED = "format", "schemes"
