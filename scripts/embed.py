"""``survnet embed``"""

from pathlib import Path
from typing import Annotated

import typer

from .common.console import print_json
from .common.inputs import JsonOption, ScenarioArgument, SolverOption, load_scenario_and_plan
from .common.plan_output import show_network


def embed(
    source: ScenarioArgument,
    solver: SolverOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the plan to this file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compute the plan: a host for each virtual node, and paths for each virtual link."""
    from ..algorithms import plan_to_json, save_plan
    from ..topologies.parsing.text_files import check_writable

    if output is not None:
        check_writable(output, input_path=Path(source))
    _, plan = load_scenario_and_plan(source, None, solver)
    if output is not None:
        save_plan(plan, output)
    if as_json:
        print_json(plan_to_json(plan))
    else:
        for network in plan.networks:
            show_network(network)
    raise typer.Exit(0 if plan.accepted else 1)
