"""``survnet run``"""

import os
import shlex
import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .console import print_json, print_table, say, tell
from .inputs import JsonOption, PlanOption, ScenarioArgument, SolverOption, load

if TYPE_CHECKING:
    from ..emulation import Results

_HEADINGS = ("event", "virtual link", "predicted", "measured", ">outage ms", ">lost", ">backup ms")


def run(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder for results.json; else one in results/."),
    ] = None,
    solver: SolverOption = None,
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
    for network, _ in plan.embedded():
        if optics := network.promise.optics:
            tell(f"{network.name}: lightpaths run at {optics.scale:g} times their rates")
    tell(f"starting {len(plan.substrate.nodes)} switches and the controller")
    try:
        results = emulation.run(scenario, plan, folder=folder, progress=_Progress())
        status = 0 if results.ok else 1
    except emulation.Interrupted as interruption:
        results, status = interruption.results, 130
        if results.ready_seconds is None:
            raise
    if as_json:
        print_json(results.to_json())
    else:
        _show(results)
    tell(f"wrote {folder / 'results.json'}")
    raise typer.Exit(status)


class _Progress:
    def __init__(self) -> None:
        self._ready = False
        self._events = 0

    def __call__(self, results: "Results") -> None:
        if not self._ready:
            self._ready, interval = True, results.probe_interval_ms
            tell(f"ready in {results.ready_seconds:.1f} s; probing every {interval:g} ms")
        for event in results.events[self._events :]:
            hit = "; ".join(str(link) for link in event.links if link.noteworthy)
            tell(f"{event.happened_at:6.1f} s  {event}{': ' if hit else ''}{hit}")
        self._events = len(results.events)


def _show(results: "Results") -> None:
    rows: list[tuple[object, ...]] = []
    for event in results.events:
        title = f"{event.at:g}s {event}"
        for link in (link for link in event.links if link.noteworthy):
            outcome = link.outcome + ("" if link.outcome == link.predicted else " (!)")
            outcome += f" at {link.bandwidth_share:.0%}" if 0 < link.bandwidth_share < 1 else ""
            name = f"{link.network} {'--'.join(link.ends)}"
            figures = _ms(link.outage_ms), link.lost_packets, _ms(link.reprotection_ms)
            rows.append((title, name, link.predicted, outcome, *figures))
            title = ""
        if title:
            rows.append((title, "all", "unaffected", "unaffected", None, 0, None))
    if rows:
        print_table(_HEADINGS, rows)
        say()
    for command in results.commands:
        ending = "was killed" if command.killed else f"exited {command.exit}"
        say(f"{command.node}: `{shlex.join(command.command)}` {ending}")
        for line in (command.stdout + command.stderr).strip().splitlines()[-2:]:
            say(f"  {line[:200]}")
    for kind, texts in ("warning", results.warnings), ("error", results.errors):
        for text in texts:
            say(f"{kind}: {text}")
    total = sum(len(event.links) for event in results.events)
    floor = f"; noise floor {_ms(results.noise_floor_ms)} ms" if results.noise_floor_ms else ""
    early = "" if results.complete else "; the run ended early"
    say(f"{total - results.mismatches} of {total} outcomes as predicted{floor}{early}")


def _ms(value: float | None) -> str:
    return "" if value is None else f"{value:.1f}"
