"""How the branch and bound splits a subproblem: by a node's host, and then by conflicts.

For a conflict, there is a branch for each overlay link that could leave the edge, and one in which
all of them are kept on it, so that other backups or more spare bandwidth must be chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from .backups import Allocation
from .conflicts import Conflict, conflicts_of
from .masked_paths import MaskedPath, members_of
from .subproblems import UNPLACED, Relaxation, Subproblem

_CONFLICTS_PER_LINK = 0.7  # that a placement is expected to start with
_TRIED = 4  # conflicts, whose branch with all links kept is solved before one is chosen
_SCALE = 0.1  # the share of the bound whose rise is taken to shrink a branch e times
_LOOKAHEAD = 0.2  # the share of the bound beyond which that trial does not measure the rise


class Branch(NamedTuple):
    """A subproblem, and a lower bound on its cost in ledger units.

    ``to_go`` estimates how many conflicts remain. ``allocation`` is None until it is solved.
    """

    bound: float
    part: Subproblem
    to_go: float = 0.0
    allocation: Allocation | None = None


def solve_branch(relaxation: Relaxation, branch: Branch, below: float) -> Branch | None:
    """Return the branch with its allocation, or None if it has nothing cheaper than ``below``."""
    if (found := relaxation.solve(branch.part, branch.bound, below)) is None:
        return None
    part, allocation = found
    if unplaced := part.hosts.count(UNPLACED):
        to_go = _CONFLICTS_PER_LINK * len(allocation.chosen) + unplaced
    else:
        conflicts = _conflicts(relaxation, part, allocation, relaxation.paths(part, allocation))
        to_go = len({frozenset(each for each, _ in conflict) for conflict in conflicts})
    return Branch(allocation.cost, part, to_go, allocation)


def split(relaxation: Relaxation, branch: Branch, below: float) -> list[Branch]:
    """Return branches that together have all the embeddings of a solved one that has conflicts."""
    bound, part, to_go, allocation = branch
    assert allocation is not None
    if UNPLACED in part.hosts:
        return _by_host(relaxation, branch)
    conflict, staying = _hardest(relaxation, branch, allocation, below)
    leaving = (_leaving(part, conflict, position) for position in range(len(conflict)))
    return [*(Branch(bound, each, to_go - 1) for each in leaving if each), staying]


def _conflicts(
    relaxation: Relaxation, part: Subproblem, allocation: Allocation, paths: dict[int, MaskedPath]
) -> list[Conflict]:
    widths, free = allocation.widths, relaxation.free
    crossed = {each: path.edges | part.kept[each] for each, path in paths.items()}
    conflicts = conflicts_of(relaxation.catalogue, allocation, crossed, free)
    for each, path in paths.items():
        if path.free < widths[each]:
            narrow = (edge for edge in members_of(path.edges) if free[edge] < widths[each])
            conflicts += ([(each, edge)] for edge in narrow)
    return conflicts


def _by_host(relaxation: Relaxation, branch: Branch) -> list[Branch]:
    """Place the node that has most bandwidth, mainly to placed nodes, for its number of hosts."""
    bound, part, to_go, _ = branch
    problem, hosts = relaxation.problem, part.hosts
    pull = [0.0] * len(hosts)
    for bandwidth, (one, other) in zip(problem.bandwidths, problem.ends, strict=True):
        pull[one] += bandwidth * (1 if hosts[other] == UNPLACED else 3)
        pull[other] += bandwidth * (1 if hosts[one] == UNPLACED else 3)
    node = max(
        (node for node, host in enumerate(hosts) if host == UNPLACED),
        key=lambda node: (len(problem.hosts[node]) == 1, pull[node] / len(problem.hosts[node])),
    )
    vacant = [host for host in problem.hosts[node] if host not in hosts]
    bounds = np.full(len(vacant), bound)
    for each, ends in enumerate(relaxation.ends):
        if node in ends and (width := relaxation.catalogue.least_widths[each]):
            far = sum(ends) - node
            if hosts[far] == UNPLACED:
                lengths = relaxation.nearest(each, far)
            else:
                lengths = relaxation.distances(each, hosts[far])
            if (least := relaxation.least_length(each, hosts)) < math.inf:
                bounds += width * np.maximum(lengths[vacant] - least, 0)
    return [
        Branch(own, part._replace(hosts=(*hosts[:node], host, *hosts[node + 1 :])), to_go - 1)
        for own, host in zip(bounds.tolist(), vacant, strict=True)
    ]


def _hardest(
    relaxation: Relaxation, branch: Branch, allocation: Allocation, below: float
) -> tuple[Conflict, Branch]:
    """Return the conflict that seems to leave the least search, and its branch with all kept.

    A branch is the smaller, the more its bound rises and the fuller the cuts of its edge are.
    """
    bound, part, widths = branch.bound, branch.part, allocation.widths
    scale, congestion = _SCALE * bound or 1.0, relaxation.congestion(part.hosts)
    paths, rated = relaxation.paths(part, allocation), []
    for conflict in _conflicts(relaxation, part, allocation, paths):
        sizes = []
        for each, edge in conflict:
            path = relaxation.path_without(part, each, edge, widths[each])
            rise = max(widths[each] * (path.cost - paths[each].cost), 0) if path else math.inf
            sizes.append((math.exp(-rise / scale), each, edge))
        factor = (0.1 + congestion[conflict[0][1]]) ** -3
        # The dearest to leave comes first, so that the likelier branches have more links kept.
        ordered = [(each, edge) for _, each, edge in sorted(sizes)]
        rated.append((factor * sum([size for size, _, _ in sizes]), factor, ordered))
    best, tried = list[tuple[float, Conflict, Branch]](), set[frozenset[int]]()
    for size, factor, conflict in sorted(rated):
        if best and (size >= best[0][0] or len(tried) == _TRIED):
            break
        if (links := frozenset(each for each, _ in conflict)) in tried:
            continue
        tried.add(links)
        ceiling = min(below, bound * (1 + _LOOKAHEAD))
        staying, total = Branch(bound, _keeping(part, conflict), branch.to_go - 1), size
        if (solved := solve_branch(relaxation, staying, ceiling)) is None:
            staying = staying._replace(bound=ceiling)
        else:
            staying = solved
            total += factor * math.exp(min(bound - staying.bound, 0) / scale)
        if not best or total < best[0][0]:
            best = [(total, conflict, staying)]
    return best[0][1:]


def _keeping(part: Subproblem, crossings: Conflict) -> Subproblem:
    kept = list(part.kept)
    for each, edge in crossings:
        kept[each] |= 1 << edge
    return Subproblem(part.hosts, part.barred, kept)


def _leaving(part: Subproblem, conflict: Conflict, position: int) -> Subproblem | None:
    """Return the branch in which the crossing at ``position`` is the first that is given up."""
    each, edge = conflict[position]
    if part.kept[each] >> edge & 1:
        return None
    barred = list(part.barred)
    barred[each] |= 1 << edge
    return Subproblem(part.hosts, barred, _keeping(part, conflict[:position]).kept)
