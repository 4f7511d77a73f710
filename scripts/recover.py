"""``survnet recover``"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from .common.console import print_json, print_stdout
from .common.inputs import JsonOption, PlanOption, ScenarioArgument, load_scenario_and_plan

if TYPE_CHECKING:
    from ..algorithms import Restoration


class RecoverCommand(TyperCommand):
    """Lets each ``--link`` take two values, which Typer does not support for a repeated option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Read ``--link A B`` as ``--link A --link B``."""
        words = []
        for position, word in enumerate(args):
            words += ["--link", word] if position > 1 and args[position - 2] == "--link" else [word]
        return super().parse_args(ctx, words)


def recover(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    node: Annotated[
        list[str] | None, typer.Option(help="A substrate node that fails. May be repeated.")
    ] = None,
    link: Annotated[
        list[str] | None,
        typer.Option(metavar="A B", help="The two ends of a link that fails. May be repeated."),
    ] = None,
    link_name: Annotated[
        list[str] | None,
        typer.Option(help="The name of a link that fails, to choose among parallel links."),
    ] = None,
    risk_group: Annotated[
        list[str] | None, typer.Option(help="A shared-risk group, all of whose links fail.")
    ] = None,
    solver: Annotated[
        str | None,
        typer.Option(
            help="The recovery solver: fast, exact, paper, dyn or blind. By default, the "
            "scenario's."
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            help="The objective: fair recovers the most links, and priority leaves the least "
            "penalty. By default, the scenario's."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compute how the networks recover when these nodes and links fail together."""
    from .. import algorithms
    from ..topologies import Failure, InputError, Recovery
    from ..topologies.errors import suggest

    if not (node or link or link_name or risk_group):
        raise InputError("say what fails: --node N, --link A B or --risk-group G")
    if len(link or ()) % 2 or any(end.startswith("--") for end in link or ()):
        raise InputError("--link takes the two ends of a link, as in --link A B")
    scenario, plan = load_scenario_and_plan(source, plan_file, None)
    pairs = zip((link or [])[::2], (link or [])[1::2], strict=True)
    links = [plan.substrate.link_between(*ends).name for ends in pairs] + (link_name or [])
    groups = plan.substrate.risk_groups
    for group in risk_group or ():
        if group not in groups:
            raise InputError(f"the substrate has no risk group {group!r}{suggest(group, groups)}")
        links += groups[group]
    given = {"solver": solver, "model": model}
    chosen: dict[str, Any] = {key: name.strip().lower() for key, name in given.items() if name}
    settings = replace(scenario.recovery or Recovery(), **chosen)
    failure = Failure(links=frozenset(links), nodes=frozenset(node or ()))
    result = algorithms.recover(plan, failure, settings)
    if as_json:
        print_json(result.to_json())
    else:
        _show(result)
    raise typer.Exit(0 if plan.accepted and not result.lost else 1)


def _show(result: "Restoration") -> None:
    report = result.to_json()
    for name, reason in report["rejected"].items():
        print_stdout(f"{name} is rejected: {reason}")
    for (network, node), (old, new) in result.moved.items():
        print_stdout(f"{network}/{node} moves from {old} to {new}")
    for link in report["links"]:
        details = (
            f": {' > '.join(link['paths'][0]['nodes'])}" if link["outcome"] == "restored" else ""
        )
        if 0 < link["bandwidth_share"] < 1:
            details = f" at {link['bandwidth_share']:.1%} of its bandwidth"
        print_stdout(f"{link['network']} {'--'.join(link['ends'])} {link['outcome']}{details}")
    normalised = result.normalised_penalty
    each = "" if normalised is None else f" (normalised {normalised:.4g})"
    print_stdout(
        f"{result.recovered} of {len(result.failed)} failed links recovered "
        f"({result.efficiency:.1%}), cost {result.cost:.12g}, penalty {result.penalty:.12g}{each}, "
        f"in {result.seconds * 1e3:.1f} ms{', optimal' if result.optimal else ''}"
    )
