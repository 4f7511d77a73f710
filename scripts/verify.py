"""``survnet verify``"""

from statistics import median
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
    from ..topologies import Experiment
    from ..topologies.model.events import Manner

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
    experiment = scenario.experiment
    proof = controller.verify(
        plan,
        failures=failures,
        recovery=scenario.recovery,
        timing=experiment.timing,
        bfd=experiment.bfd,
        manner=_manner(experiment),
    )
    if as_json:
        print_json(proof.to_json())
    else:
        _show(proof)
    raise typer.Exit(0 if proof.ok else 1)


def _manner(experiment: "Experiment") -> "Manner":
    """Return the manner of all the experiment's failures if they share one that can be noticed."""
    from ..topologies import Fail, Flap

    manners = {event.manner for event in experiment.events if isinstance(event, Fail | Flap)}
    if experiment.campaign is not None:
        manners.add(experiment.campaign.manner)
    return manners.pop() if len(manners) == 1 and experiment.bfd is not None else "carrier"


def _show_outages(proof: "Proof") -> None:
    """Print the median and the worst predicted switchover and restoration of each network."""
    outages: dict[str, tuple[list[float], list[float]]] = {
        network.name: ([], []) for network, _ in proof.plan.embedded()
    }
    for case in proof.cases:
        for key, milliseconds in case.predicted_ms.items():
            switchovers, restorations = outages[key[0]]
            (restorations if key in case.computing_ms else switchovers).append(milliseconds)
    rows = [
        (name, *(f"{of(each):.1f}" if each else "" for each in both for of in (median, max)))
        for name, both in outages.items()
    ]
    how = {"silent": "a silent failure", "one_way": "a one-way failure"}
    print_stdout(
        f"Predicted outages in ms, after {how.get(proof.manner or '', 'loss of carrier')}:"
    )
    print_table(("network", ">median switchover", ">worst", ">median restoration", ">worst"), rows)
    print_stdout()


def _show(proof: "Proof") -> None:
    rows = []
    for (name, index), counts in proof.tally().items():
        request = proof.plan.network(name).request
        numbers = (count for outcome, count in counts.items() if outcome in _OUTCOMES)
        rows.append((f"{name} {request.links[index]}", request.scheme, *numbers))
    print_table(("virtual link", "scheme", *(f">{outcome}" for outcome in _OUTCOMES)), rows)
    print_stdout()
    if proof.manner is not None:
        _show_outages(proof)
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
