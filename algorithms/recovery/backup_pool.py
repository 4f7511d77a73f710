"""HYBRID_LP_BDO: share the backup pools out among the primaries that cross a failed link."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module

import numpy as np

from ..optimisation.lp import LinearProgram
from ..paths import IndexedPath, graph_of
from ..paths.candidates import candidates_of
from ..paths.detours import hops
from ..paths.routing import meets_delay_bound
from ..plans.model import LinkEmbedding, LinkId, Path, Plan, virtual_links
from ..plans.protection import can_degrade, primary_of, protection_paths_in_use, subpaths
from ..units import UNITS, units
from .state import StateEdit


@dataclass
class _Strand:
    """A primary as it was planned. ``ways`` are the usable detours of each of its dead links.

    ``parts`` are the amounts that get through, each with one of the ways for every dead link.
    """

    key: LinkId
    primary: Path
    spares: tuple[Path, ...]
    ways: list[list[IndexedPath]] = field(default_factory=list)
    parts: list[tuple[int, list[IndexedPath]]] = field(default_factory=list)

    @property
    def lacking(self) -> int:
        return units(self.primary.bandwidth) - sum(amount for amount, _ in self.parts)


def allocate_backup_pool(draft: StateEdit, keys: Iterable[LinkId]) -> None:
    """Give back what these elastic links took from the pools, and allot it anew, for all failures.

    What is left over of a primary stays reserved, and ``idle``, until the repair.
    """
    planned = {key: _planned(key, draft.links[key]) for key in keys if draft.may_change(key)}
    draft.assign({key: _paths(own) for key, own in planned.items()}, over_dead=True)
    if not (hit := [each for own in planned.values() for each in own if _is_hit(draft, each)]):
        return
    room = np.where(np.isfinite(draft.open), draft.ledger.bandwidth.for_spares(), 0).clip(0)
    free = room.tolist()
    for subpath in hit:
        subpath.ways = _ways(draft, subpath, free)
    _allot(draft, [subpath for subpath in hit if all(subpath.ways)], room)
    routes = {
        key: tuple(path for subpath in planned[key] for path in _relieved(draft, subpath))
        for key in dict.fromkeys(subpath.key for subpath in hit)
    }
    if not draft.assign(routes, over_dead=True):
        raise AssertionError("the backup pools were overbooked")


def prepare_pools(plan: Plan) -> None:
    """Work out the detours that ``plan`` may need, and load HiGHS, before any failure."""
    graph = graph_of(plan.substrate)
    for _, link in virtual_links(plan).values():
        for path in link.paths if can_degrade(link) else ():
            for step, start, _ in hops(graph, graph.trail(path), None) if path.bandwidth else ():
                candidates_of(graph).detours(step, start)
    import_module("highspy")


def _planned(key: LinkId, link: LinkEmbedding) -> list[_Strand]:
    """Undo :func:`allocate_backup_pool`: join the parts of each primary again."""
    found: list[_Strand] = []
    for part in subpaths(link, idle=True):
        head = primary_of(part)
        spares = tuple(p for p in part.paths if p is not head and not (p.pooled and p.bandwidth))
        divisible = not head.is_lightpath and all(path.pooled for path in spares)
        last = found[-1] if found and divisible else None
        if last and (last.primary.links, last.spares) == (head.links, spares):
            total = units(last.primary.bandwidth) + units(head.bandwidth)
            last.primary = replace(last.primary, bandwidth=total / UNITS)
        else:
            whole = head if head.role == "primary" else replace(head, role="primary")
            found.append(_Strand(key, whole, spares))
    return found


def _paths(own: Sequence[_Strand]) -> tuple[Path, ...]:
    return tuple(path for subpath in own for path in (subpath.primary, *subpath.spares))


def _is_hit(draft: StateEdit, subpath: _Strand) -> bool:
    """Return whether a strand crosses a dead link, and no reserved path of its own carries it."""
    if subpath.primary.is_lightpath:
        return not draft.dead.isdisjoint(subpath.primary.links)
    spares = protection_paths_in_use(LinkEmbedding(("", ""), _paths([subpath])), draft.dead)
    return spares is None or any(path.pooled for _, path in spares)


def _ways(draft: StateEdit, subpath: _Strand, room: Sequence[int]) -> list[list[IndexedPath]]:
    graph, primary = draft.graph, draft.graph.trail(subpath.primary)
    own = [graph.trail(path) for path in subpath.spares if path.pooled]
    dead = [name in draft.dead for name in subpath.primary.links]
    every = hops(graph, primary, draft.demands[subpath.key].max_delay, sum(dead))
    ways = []
    for step, start, bound in (hop for hop, down in zip(every, dead, strict=True) if down):
        if first := [trail for trail in own if trail.nodes[0] == start]:
            first += candidates_of(graph).detours(step, start)
        fit = (trail for trail in dict.fromkeys(first) if all(room[k] for k in trail.links))
        ways.append([trail for trail in fit if meets_delay_bound(graph, trail, bound)])
    return ways


def _allot(draft: StateEdit, hit: Sequence[_Strand], room: np.ndarray) -> None:
    """Fill in the strands' ``parts``, in whole units that fit ``room`` exactly."""

    def take(subpath: _Strand, amount: int, trails: list[IndexedPath]) -> int:
        steps = [step for trail in trails for step in trail.links]
        amount = min(amount, subpath.lacking, *(left[k] // steps.count(k) for k in steps))
        for step in steps if amount > 0 else ():
            left[step] -= amount
        if amount > 0:
            subpath.parts.append((amount, trails))
        return max(amount, 0)

    left: list[int] = room.tolist()
    for subpath in hit:
        take(subpath, subpath.lacking, [ways[0] for ways in subpath.ways])
    if not any(subpath.lacking for subpath in hit):
        return
    left, flows = room.tolist(), iter(_solve(draft, hit, room))
    for subpath in hit:
        subpath.parts = []
        wishes = [[int(next(flows) * UNITS + 0.2) for _ in ways] for ways in subpath.ways]
        while all(map(any, wishes)):
            ranks = [next(rank for rank, wish in enumerate(own) if wish) for own in wishes]
            amount = min(own[rank] for own, rank in zip(wishes, ranks, strict=True))
            take(
                subpath,
                amount,
                [ways[rank] for ways, rank in zip(subpath.ways, ranks, strict=True)],
            )
            for own, rank in zip(wishes, ranks, strict=True):
                own[rank] -= amount


def _solve(draft: StateEdit, hit: Sequence[_Strand], room: np.ndarray) -> list[float]:
    """Return the flow on every way: the least penalty (6), and then the cheapest detours."""
    program, demands = LinearProgram(), [draft.demands[subpath.key] for subpath in hit]
    worth = np.array([demand.penalty / demand.bandwidth for demand in demands])
    # A link without a penalty still gets what the others leave.
    worth = np.where(worth > 0, worth, 1e-4 * worth[worth > 0].min(initial=1))
    carried = program.columns(-worth, [units(s.primary.bandwidth) / UNITS for s in hit])
    # Row (13) holds for each dead link of each strand.
    crossings = [(number, ways) for number, subpath in enumerate(hit) for ways in subpath.ways]
    rerouted = program.rows(0, np.zeros(len(crossings)))
    program.put(rerouted, carried[[number for number, _ in crossings]], -1)
    trails = [trail for _, ways in crossings for trail in ways]
    flows = program.columns(np.zeros(len(trails)))
    program.put(rerouted.repeat([len(ways) for _, ways in crossings]), flows)
    steps = [step for trail in trails for step in trail.links]
    used, where = np.unique(steps, return_inverse=True)
    capacity = program.rows(-np.inf, room[used] / UNITS)
    program.put(capacity[where], flows.repeat([len(trail.links) for trail in trails]))
    weights = draft.graph.weights.tolist()
    costs = [sum(weights[step] for step in trail.links) for trail in trails]
    values = program.solve(then=[0] * len(hit) + costs)
    assert values is not None
    return [max(value, 0) for value in values[len(hit) :].tolist()]


def _relieved(draft: StateEdit, subpath: _Strand) -> Iterator[Path]:
    if not subpath.ways:
        yield from _paths([subpath])
        return
    whole = units(subpath.primary.bandwidth)

    def part(amount: int) -> Path:
        primary = subpath.primary
        return primary if amount == whole else replace(primary, bandwidth=amount / UNITS)

    for amount, trails in subpath.parts:
        yield part(amount)
        yield from (draft.graph.path(t, "detour", amount / UNITS, pooled=True) for t in trails)
        yield from subpath.spares
    if subpath.lacking:
        yield replace(part(subpath.lacking), role="idle")
        yield from subpath.spares
