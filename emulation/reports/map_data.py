"""What the map shows of the plan, and of each event and trial.

The page's script and the exported figure both draw these values, and decide nothing themselves.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..results.records import EventResult, LinkResult, Route, Trial
from .map_layout import Layout, lay_out, substrate_of
from .palette import BLUE, GREEN, ORANGE, PINK, SKY
from .run_file import Graph, Key, PlannedPath, StoredRun, key_of, link_name


class Stroke(NamedTuple):
    """How the paths of one role are drawn, and their words in the legend."""

    label: str
    colour: str
    width: float
    dashes: tuple[float, ...] = ()


# From the bottom up: each is narrower than those that it may lie on.
STROKES = {
    "before": Stroke("route before", SKY, 8),
    "planned": Stroke("planned primary", SKY, 8),
    "primary": Stroke("primary", BLUE, 3.6),
    "exposed": Stroke("stated unprotected", PINK, 3.6),
    "route": Stroke("route taken", GREEN, 4),
    "failover": Stroke("switches' failover", ORANGE, 2, (5, 3)),
    "backup": Stroke("planned backup", ORANGE, 2, (5, 3)),
}


@dataclass(frozen=True)
class Trace:
    """A virtual link in a scene: its substrate links by role, and its ends as (host, name)."""

    network: str
    name: str
    strokes: dict[str, list[str]]
    hosts: list[tuple[str, str]]
    outcome: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Scene:
    """One state of the map. ``dead`` links are down, by being ``cut`` or with their nodes."""

    name: str
    title: str
    traces: list[Trace]
    cut: list[str] = field(default_factory=list)
    dead: list[str] = field(default_factory=list)
    dead_nodes: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Atlas:
    """A run's map and its scenes, the plan's first. ``note`` says what the map makes up."""

    layout: Layout
    scenes: list[Scene]
    note: str


def atlas_of(run: StoredRun) -> Atlas | None:
    """Return the run's map, or None if not one node is known."""
    if not (graph := substrate_of(run)).nodes:
        return None
    scenes = [Scene("plan", "The plan", [_planned(run, key) for key in run.planned])]
    last: dict[Key, Sequence[Route]] = {}
    for number, event in enumerate(run.events, 1):
        title = f"Event {number} at {event.happened_at:.1f} s: {event}"
        traces = [
            _taken(run, link, last.get(key_of(link)))
            for link in event.links
            if link.noteworthy or _moved(link, last)
        ]
        scenes.append(_scene(f"event-{number}", title, event, graph, traces))
        last = {key_of(link): link.routes for link in event.links if run.substrate}
    for trial in run.trials:
        traces = [_taken(run, link, None) for link in trial.links]
        title = f"Trial {trial.number}: {trial}"
        scenes.append(_scene(f"trial-{trial.number}", title, trial, graph, traces))
    hosts = {host for trace in scenes[0].traces for host, _ in trace.hosts}
    return Atlas(lay_out(graph, hosts), scenes, _note(run))


def _note(run: StoredRun) -> str:
    if run.substrate is None:
        return (
            "These results record neither the substrate nor the routes taken: the map has just "
            "the links of the plan, in an arbitrary layout."
        )
    unplaced = sum(node.position is None for node in run.substrate.nodes)
    if unplaced == len(run.substrate.nodes):
        return "The substrate has no coordinates, so the layout is arbitrary."
    return f"Nodes without coordinates ({unplaced}) lie near their neighbours." if unplaced else ""


def _moved(link: LinkResult, last: dict[Key, Sequence[Route]]) -> bool:
    return last.get(key_of(link), link.routes) != link.routes


def _links(routes: Iterable[Route | PlannedPath]) -> list[str]:
    return list(dict.fromkeys(link for route in routes for link in route.links))


def _planned(run: StoredRun, key: Key) -> Trace:
    if key not in run.planned:
        return Trace(key[0], link_name(key), {"primary": [], "backup": []}, [])
    paths = run.planned[key].paths
    primaries = _links(path for path in paths if path.role == "primary")
    spares = _links(path for path in paths if path.role != "primary")
    network = run.networks[key[0]]
    exposed = [link for link in primaries if link in network.unprotected_links]
    placed = [(end, network.nodes[end]) for end in key[1] if end in network.nodes]
    hosts = [(hosts.primary, end) for end, hosts in placed]
    hosts += [(hosts.backup, f"{end} (copy)") for end, hosts in placed if hosts.backup]
    strokes = {"primary": primaries, "exposed": exposed, "backup": spares}
    return Trace(key[0], link_name(key), strokes, hosts)


def _taken(run: StoredRun, link: LinkResult, before: Sequence[Route] | None) -> Trace:
    plan = _planned(run, key_of(link))
    strokes = {"planned": plan.strokes["primary"]} if before is None else {"before": _links(before)}
    if run.substrate is None:
        strokes["backup"] = plan.strokes["backup"]
    else:
        strokes["route"] = _links(link.routes)
        if link.noteworthy:
            strokes["failover"] = _links(link.failover_routes)
    hosts = plan.hosts
    if routes := link.routes or before:
        hosts = [(routes[0].nodes[0], link.ends[0]), (routes[0].nodes[-1], link.ends[1])]
    remarks = []
    if link.outage_ms:
        remarks.append(f"{'back after ' if link.was_lost else ''}{link.outage_ms:.1f} ms")
    if 0 < link.bandwidth_share < 1:
        remarks.append(f"at {link.bandwidth_share:.0%}")
    if not link.noteworthy:
        remarks.append("moved")
    if not link.as_predicted:
        remarks.append(f"predicted {link.predicted}")
    return Trace(plan.network, plan.name, strokes, hosts, link.outcome, ", ".join(remarks))


def _scene(name: str, title: str, event: EventResult, graph: Graph, traces: list[Trace]) -> Scene:
    # A link that has flapped is up again, and would not be seen.
    down = event.down | event.target if event.action == "flap" else event.down
    cut = [link.name for link in graph.links if link.name in down.links]
    orphans = [link.name for link in graph.links if down.nodes.intersection(link.ends)]
    flags = ["not as predicted"] * any(not link.as_predicted for link in event.links)
    if isinstance(event, Trial):
        flags += ["repair not as predicted"] * any(not link.as_predicted for link in event.repair)
        flags += ["unreliable"] * (not event.reliable)
    return Scene(name, title, traces, cut, cut + orphans, sorted(down.nodes), flags)
