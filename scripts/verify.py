"""``survnet verify``"""

from typing import TYPE_CHECKING, Annotated

import typer

from .common.console import print_json, print_stdout, print_table
from .common.inputs import (
    JsonOption,
    PlanOption,
    ScenarioArgument,
    SolverOption,
    load_scenario_and_plan,
)
from .common.plan_output import show_unprotected

if TYPE_CHECKING:
    from ..controller import Proof

_OUTCOMES = ("unaffected", "protected", "degraded", "restored", "lost")


def verify(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    failures: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="Check up to this many simultaneous failures. By default, the most that any "
            "network is promised to survive, or 1.",
        ),
    ] = None,
    solver: SolverOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check the plan's OpenFlow rules under every failure, without emulating."""
    from .. import controller

    scenario, plan = load_scenario_and_plan(source, plan_file, solver)
    proof = controller.verify(plan, failures=failures, recovery=scenario.recovery)
    if as_json:
        print_json(proof.to_json())
    else:
        _show(proof)
    raise typer.Exit(0 if proof.ok else 1)


def _show(proof: "Proof") -> None:
    rows = []
    for (name, index), counts in proof.tally().items():
        request = proof.plan.network(name).request
        numbers = (count for outcome, count in counts.items() if outcome in _OUTCOMES)
        rows.append((f"{name} {request.links[index]}", request.scheme, *numbers))
    print_table(("virtual link", "scheme", *(f">{outcome}" for outcome in _OUTCOMES)), rows)
    print_stdout()
    for name, reason in proof.plan.rejections().items():
        print_stdout(f"{name} is rejected: {reason}")
    for network, _ in proof.plan.embedded():
        if network.promise.best_effort:
            print_stdout(f"{network.name} is protected by best effort:")
            show_unprotected(network)
    for problem in (*proof.violations, *proof.findings):
        print_stdout(str(problem))
    verdict = "every promise holds; no loop, black hole, leak or overload" if proof.ok else "FAILED"
    print_stdout(f"{len(proof.cases) - 1:,} failures walked: {verdict}")
