"""The ``fast`` solver: Algorithm 1 with a longer view, and a search where links stay exposed."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...embedding import heuristic
from ...embedding.link_diagnosis import link_fault
from ...embedding.node_mapping import greedy
from ...embedding.problem import Problem
from ...paths import Weights
from ...paths.detours import ceiling
from ...plans.model import Embedding, Rejection
from ...scheme import PoolOptions
from ...units import UNITS
from .mapping import Online

_PASSES = 3
_MOVES = 4  # other hosts to try for a node whose links are exposed


class Mapping(Online):
    """Counts the risk of a link once a network, and spares the links that are hard to protect."""

    def _resource_weights(self, link: int) -> Weights:
        """Price a link by its free bandwidth, or by what more can be protected if that is less."""
        graph, account, demand = self.graph, self.account, self.problem.demands[link]
        most = ceiling(account, account.for_spares()).clip(0)
        around = np.bincount(graph.end_array.ravel(), most.repeat(2), graph.size)
        # A detour must leave each end of the link by another one.
        headroom = (around[graph.end_array].min(axis=1) - most - account.working).clip(0) + demand
        free = account.for_primaries()
        room = free.clip(1)
        scarcity = (
            (1 / headroom - 1 / room).clip(0)
            * self.hazards
            / (self.hazards.mean() if self.hazards.any() else 1)
        )
        scarcity[list(self.exposed())] = 0
        weights: Weights = self.problem.weights(free, link) * (1 / room + scarcity) * UNITS
        return weights

    def _given_up(self) -> set[int]:
        return self.exposed()


def solve(problem: Problem, options: PoolOptions) -> Embedding | Rejection:
    """Return an embedding of little risk. Counts bound its work."""
    if (best := find(problem)) is not None:
        return best.embedding()
    return link_fault(problem) or Rejection(
        "no placement was found in which all links fit the free bandwidth of the primary pools "
        "and their delay bounds (solver exact settles whether one exists)"
    )


def find(problem: Problem) -> Mapping | None:
    """Return what :func:`solve` does, by index."""
    best = None
    for mapping in _starts(problem):
        mapping = _improve(mapping)
        if best is None or mapping.score() < best.score():
            best = mapping
        if not best.score()[0]:
            break
    return best


def _starts(problem: Problem) -> Iterator[Mapping]:
    pinned = all(len(hosts) == 1 for hosts in problem.hosts)
    found = None if pinned else heuristic.find(problem)
    laid = False
    for hosts in dict.fromkeys([*([tuple(found[0])] if found else []), tuple(greedy(problem))]):
        mapping = Mapping(problem, hosts)
        if all(mapping.lay(link) for link in problem.widest_first()):
            laid = True
            yield mapping
    if not laid and (found := found or (heuristic.find(problem) if pinned else None)):
        # Safe paths are longer, and left no room. Any that fit are better than a rejection.
        mapping = Mapping(problem, found[0])
        for link, (trail,) in found[1].items():
            mapping.hold(link, trail)
        for link in problem.widest_first():
            mapping.protect(link)
        yield mapping


def _improve(best: Mapping) -> Mapping:
    """Lay again all that crosses an exposed link; then try other hosts for what still does."""
    problem = best.problem
    for _ in range(_PASSES):
        before = best
        for step in sorted(best.exposed()):
            links = [k for k in problem.widest_first() if step in best.laid[k].primary.links]
            best = _relay(best, best.hosts, links)
        for node in range(len(best.hosts)):
            links = [k for k in problem.widest_first() if node in problem.ends[k]]
            exposed = best.exposed()
            if len(problem.hosts[node]) > 1 and any(
                not exposed.isdisjoint(best.laid[k].primary.links) for k in links
            ):
                for host in _safer_hosts(best, node, links, exposed):
                    hosts = [host if n == node else old for n, old in enumerate(best.hosts)]
                    best = _relay(best, hosts, links)
        if best is before:
            break
    return best


def _safer_hosts(best: Mapping, node: int, links: Sequence[int], exposed: set[int]) -> list[int]:
    problem, graph, pull = best.problem, best.graph, np.zeros(best.graph.size)
    weights: Weights = graph.weights.copy()
    weights[list(exposed)] += graph.weights.sum()
    for link in links:
        far = best.hosts[sum(problem.ends[link]) - node]
        pull += problem.demands[link] * graph.distances(weights, [far])
    vacant = (host for host in problem.hosts[node] if host not in best.hosts)
    return sorted(vacant, key=pull.__getitem__)[:_MOVES]


def _relay(best: Mapping, hosts: list[int], links: Sequence[int]) -> Mapping:
    if not links:
        return best
    trial = best.copy()
    trial.hosts = hosts
    trial.lift(links)
    if all(trial.lay(link) for link in links) and trial.score()[0] < best.score()[0]:
        return trial
    return best
