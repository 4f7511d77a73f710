"""``survnet run``"""

import os
import signal
import time
from pathlib import Path
from typing import Annotated

import typer

from .common.console import print_json, tell
from .common.inputs import JsonOption, PlanOption, ScenarioArgument, SolverOption, load
from .common.run_output import Progress, show

RyuOption = Annotated[
    Path | None,
    typer.Option("--ryu", help="Run the controller in this ryu-manager, instead of os-ken."),
]


def run(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder for the results; else one in results/."),
    ] = None,
    solver: SolverOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Do not resume the folder's unfinished campaign.")
    ] = False,
    ryu: RyuOption = None,
    as_json: JsonOption = False,
) -> None:
    """Emulate the networks, play the scenario's failures, and measure the outages."""
    from .. import emulation

    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.default_int_handler)
    scenario, plan = load(source, plan_file, solver)
    folder = output or Path("results", f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}")
    for name, reason in plan.rejections().items():
        tell(f"{name} is rejected: {reason}")
    tell(f"starting {len(plan.substrate.nodes)} switches and the controller")
    try:
        results = emulation.run(
            scenario, plan, folder=folder, progress=Progress(), fresh=fresh, ryu=ryu
        )
        status = 0 if results.ok else 1
    except emulation.Interrupted as interruption:
        results, status = interruption.results, 130
        if results.ready_seconds is None:
            raise
    if as_json:
        print_json(results.to_json())
    else:
        show(results)
    tell(f"wrote {folder / 'results.json'}")
    tell(f"wrote {emulation.report(folder)[0]}")
    raise typer.Exit(status)
