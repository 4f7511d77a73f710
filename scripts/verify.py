"""``survnet verify``"""

from typing import TYPE_CHECKING, Annotated

import typer

from .common.console import print_json, print_table, say
from .common.inputs import JsonOption, PlanOption, ScenarioArgument, SolverOption, load
from .embed import show_unprotected

if TYPE_CHECKING:
    from ..controller import Proof

_OUTCOMES = ("unaffected", "protected", "degraded", "restored", "lost")


def verify(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    failures: Annotated[
        int | None, typer.Option(min=0, help="The most that are down at once; else as promised.")
    ] = None,
    solver: SolverOption = None,
    as_json: JsonOption = False,
) -> None:
    """Walk the compiled rules under every failure, and predict each virtual link's fate."""
    from .. import controller

    scenario, plan = load(source, plan_file, solver)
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
    say()
    for name, reason in proof.plan.rejections().items():
        say(f"{name} is rejected: {reason}")
    for network, _ in proof.plan.embedded():
        if network.promise.best_effort:
            say(f"{network.name} is protected by best effort:")
            show_unprotected(network)
    for fault in (*proof.violations, *proof.findings):
        say(str(fault))
    verdict = "every promise holds; no loop, black hole, leak or overload" if proof.ok else "FAILED"
    say(f"{len(proof.cases) - 1:,} failures walked: {verdict}")
