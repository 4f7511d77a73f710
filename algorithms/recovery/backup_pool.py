"""Divide the backup pools among the primaries that cross a failed link.

This is the program HYBRID_LP_BDO of the scheme ``hybrid``, and the equation numbers are those of
its paper (see ``docs/schemes/hybrid.md``).
"""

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
from .penalty_rates import penalty_rates
from .state import StateEdit


@dataclass
class _Allocation:
    """A subpath as it was planned, and what the backup pools give it."""

    key: LinkId
    primary: Path
    protection: tuple[Path, ...]
    detours: list[list[IndexedPath]] = field(default_factory=list)
    """The usable detours round each dead link of the primary."""
    parts: list[tuple[int, list[IndexedPath]]] = field(default_factory=list)
    """The ledger units that get through, each amount with one detour for every dead link."""

    @property
    def lacking(self) -> int:
        """The ledger units of the primary that do not get through."""
        return units(self.primary.bandwidth) - sum(amount for amount, _ in self.parts)


def allocate_backup_pool(edit: StateEdit, keys: Iterable[LinkId]) -> None:
    """Release what these links have from the pools, and allocate it again for all that is down.

    The part of a primary that the pools cannot carry stays reserved, with the role ``idle``, until
    the repair.
    """
    planned = {key: _planned(key, edit.links[key]) for key in keys if edit.may_change(key)}
    edit.assign({key: _paths(own) for key, own in planned.items()}, over_dead=True)
    if not (hit := [each for own in planned.values() for each in own if _needs_pool(edit, each)]):
        return
    room = np.where(
        np.isfinite(edit.usable_weights), edit.ledger.bandwidth.for_protection(), 0
    ).clip(0)
    free = room.tolist()
    for subpath in hit:
        subpath.detours = _usable_detours(edit, subpath, free)
    _allocate(edit, [subpath for subpath in hit if all(subpath.detours)], room)
    routes = {
        key: tuple(path for subpath in planned[key] for path in _allocated_paths(edit, subpath))
        for key in dict.fromkeys(subpath.key for subpath in hit)
    }
    if not edit.assign(routes, over_dead=True):
        raise AssertionError("the backup pools were overbooked")


def prepare_pools(plan: Plan) -> None:
    """Compute the detours that ``plan`` may need, and load HiGHS, before any failure comes."""
    graph = graph_of(plan.substrate)
    for _, link in virtual_links(plan).values():
        for path in link.paths if can_degrade(link) else ():
            for step, start, _ in (
                () if path.is_unallocated else hops(graph, graph.indexed_path(path), None)
            ):
                candidates_of(graph).detours(step, start)
    import_module("highspy")


def _planned(key: LinkId, link: LinkEmbedding) -> list[_Allocation]:
    """Undo :func:`allocate_backup_pool`: join the parts of each primary again."""
    found: list[_Allocation] = []
    for part in subpaths(link, idle=True):
        head = primary_of(part)
        protection = tuple(
            path for path in part.paths if path is not head and not (path.pooled and path.bandwidth)
        )
        divisible = not head.is_lightpath and all(path.pooled for path in protection)
        last = found[-1] if found and divisible else None
        if last and (last.primary.links, last.protection) == (head.links, protection):
            total = units(last.primary.bandwidth) + units(head.bandwidth)
            last.primary = replace(last.primary, bandwidth=total / UNITS)
        else:
            whole = head if head.role == "primary" else replace(head, role="primary")
            found.append(_Allocation(key, whole, protection))
    return found


def _paths(own: Sequence[_Allocation]) -> tuple[Path, ...]:
    return tuple(path for subpath in own for path in (subpath.primary, *subpath.protection))


def _needs_pool(edit: StateEdit, subpath: _Allocation) -> bool:
    """Return whether a subpath crosses a dead link, and no reserved path of its own carries it.

    One of bandwidth 0 needs nothing of a pool, and takes its planned detours as they are.
    """
    if not subpath.primary.bandwidth:
        return False
    if subpath.primary.is_lightpath:
        return not edit.dead.isdisjoint(subpath.primary.links)
    in_use = protection_paths_in_use(LinkEmbedding(("", ""), _paths([subpath])), edit.dead)
    return in_use is None or any(path.pooled for _, path in in_use)


def _usable_detours(
    edit: StateEdit, subpath: _Allocation, room: Sequence[int]
) -> list[list[IndexedPath]]:
    """Return, for each dead link, the detours that have room and meet the delay bound.

    The planned detours come first. A link for which none was planned gets no others either.
    """
    graph, primary = edit.graph, edit.graph.indexed_path(subpath.primary)
    planned = [graph.indexed_path(path) for path in subpath.protection if path.pooled]
    dead = [name in edit.dead for name in subpath.primary.links]
    every = hops(graph, primary, edit.demands[subpath.key].max_delay, sum(dead))
    usable = []
    for step, start, bound in (hop for hop, down in zip(every, dead, strict=True) if down):
        if options := [path for path in planned if path.nodes[0] == start]:
            options += candidates_of(graph).detours(step, start)
        fitting = (path for path in dict.fromkeys(options) if all(room[k] for k in path.links))
        usable.append([path for path in fitting if meets_delay_bound(graph, path, bound)])
    return usable


def _allocate(edit: StateEdit, hit: Sequence[_Allocation], room: np.ndarray) -> None:
    """Fill in the ``parts`` of each subpath, in whole ledger units that fit into ``room``.

    The linear program is solved only if the first detours cannot carry everything.
    """

    def take(subpath: _Allocation, amount: int, paths: list[IndexedPath]) -> int:
        steps = [step for path in paths for step in path.links]
        amount = min(amount, subpath.lacking, *(left[k] // steps.count(k) for k in steps))
        for step in steps if amount > 0 else ():
            left[step] -= amount
        if amount > 0:
            subpath.parts.append((amount, paths))
        return max(amount, 0)

    left: list[int] = room.tolist()
    for subpath in hit:
        take(subpath, subpath.lacking, [detours[0] for detours in subpath.detours])
    if not any(subpath.lacking for subpath in hit):
        return
    left, flows = room.tolist(), iter(_solve(edit, hit, room))
    for subpath in hit:
        subpath.parts = []
        amounts = [[int(next(flows) * UNITS + 0.2) for _ in detours] for detours in subpath.detours]
        # Pair the flows round the different dead links up into parts that pass all of them.
        while all(map(any, amounts)):
            ranks = [next(rank for rank, flow in enumerate(own) if flow) for own in amounts]
            amount = min(own[rank] for own, rank in zip(amounts, ranks, strict=True))
            chosen = [detours[rank] for detours, rank in zip(subpath.detours, ranks, strict=True)]
            take(subpath, amount, chosen)
            for own, rank in zip(amounts, ranks, strict=True):
                own[rank] -= amount


def _solve(edit: StateEdit, hit: Sequence[_Allocation], room: np.ndarray) -> list[float]:
    """Return the Mbit/s on every detour, for the least penalty (6) and then the least cost."""
    program = LinearProgram()
    worth = penalty_rates(edit, [(subpath.key, subpath.primary.bandwidth) for subpath in hit])
    # A link without a penalty still gets what the others leave.
    worth = np.where(worth > 0, worth, 1e-4 * worth[worth > 0].min(initial=1))
    carried = program.columns(-worth, [units(s.primary.bandwidth) / UNITS for s in hit])
    # Constraint (13) holds for each dead link of each subpath.
    crossings = [
        (number, detours) for number, subpath in enumerate(hit) for detours in subpath.detours
    ]
    rerouted = program.rows(0, np.zeros(len(crossings)))
    program.put(rerouted, carried[[number for number, _ in crossings]], -1)
    paths = [path for _, detours in crossings for path in detours]
    flows = program.columns(np.zeros(len(paths)))
    program.put(rerouted.repeat([len(detours) for _, detours in crossings]), flows)
    steps = [step for path in paths for step in path.links]
    used, where = np.unique(steps, return_inverse=True)
    capacity = program.rows(-np.inf, room[used] / UNITS)
    program.put(capacity[where], flows.repeat([len(path.links) for path in paths]))
    weights = edit.graph.weights.tolist()
    costs = [sum(weights[step] for step in path.links) for path in paths]
    values = program.solve(then=[0] * len(hit) + costs)
    assert values is not None
    return [max(value, 0) for value in values[len(hit) :].tolist()]


def _allocated_paths(edit: StateEdit, subpath: _Allocation) -> Iterator[Path]:
    """Yield a subpath's new paths: each part with its detours, and then the idle remainder."""
    if not subpath.detours:
        yield from _paths([subpath])
        return
    whole = units(subpath.primary.bandwidth)

    def part(amount: int) -> Path:
        primary = subpath.primary
        return primary if amount == whole else replace(primary, bandwidth=amount / UNITS)

    for amount, paths in subpath.parts:
        yield part(amount)
        yield from (edit.graph.path(t, "detour", amount / UNITS, pooled=True) for t in paths)
        yield from subpath.protection
    if subpath.lacking:
        yield replace(part(subpath.lacking), role="idle")
        yield from subpath.protection
