"""``survnet embed``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .common.console import print_json, say
from .common.inputs import JsonOption, ScenarioArgument, SolverOption, load

if TYPE_CHECKING:
    from ..algorithms import NetworkPlan


def embed(
    source: ScenarioArgument,
    solver: SolverOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the plan to this file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compute where the virtual nodes sit and which paths carry their links."""
    from ..algorithms import plan_to_json, save_plan
    from ..topologies.parsing.document import check_writable

    if output is not None:
        check_writable(output, sparing=Path(source))
    _, plan = load(source, None, solver)
    if output is not None:
        save_plan(plan, output)
    if as_json:
        print_json(plan_to_json(plan))
    else:
        for network in plan.networks:
            _show(network)
    raise typer.Exit(0 if plan.accepted else 1)


def _show(network: "NetworkPlan") -> None:
    from ..algorithms.spectrum import band_text

    title = f"{network.name} ({network.request.scheme}, {network.solver})"
    embedding = network.embedding
    if embedding is None:
        say(f"{title}: rejected: {network.rejection and network.rejection.reason}")
        return
    gap = "" if embedding.gap is None else f", within {embedding.gap:.1%} of the optimum"
    risk = network.failure_probability
    figures = (
        f"cost {network.cost:.12g}{'' if risk is None else f', failure probability {risk:.3g}'}"
    )
    say(f"{title}: {figures}{', optimal' if embedding.optimal else gap}")
    if network.promise.best_effort:
        show_unprotected(network)
    elif network.unprotected_links:
        say(f"  unprotected on {', '.join(network.unprotected_links)}")
    for name, placement in embedding.nodes.items():
        say(f"  {name} on {' and '.join(placement.hosts)}")
    for demand, link in zip(network.request.links, embedding.links, strict=True):
        split = sum(path.role == "primary" for path in link.paths) > 1
        for path in link.paths:
            kind = "shared " if path.shared else "pooled " if path.pooled else ""
            odd = path.role in ("primary", "parallel") and (
                split or path.bandwidth != demand.bandwidth
            )
            part = f" ({path.bandwidth:g} Mbit/s)" if odd else ""
            part += f" at {band_text(path)}" if path.is_lightpath else ""
            part += f" via {', '.join(path.via[1:-1])}" if path.via[1:-1] else ""
            say(f"  {'--'.join(link.ends)} {kind}{path.role}{part}: {' > '.join(path.nodes)}")


def show_unprotected(network: "NetworkPlan") -> None:
    """Print what a best-effort network leaves unprotected."""
    from ..algorithms.plans.model import UNPROTECTED

    lists = {kind: names for key, kind in UNPROTECTED.items() if (names := getattr(network, key))}
    for kind, names in lists.items():
        say(f"  unprotected {kind}s: {', '.join(names)}")
    if not lists:
        say("  nothing is unprotected")
