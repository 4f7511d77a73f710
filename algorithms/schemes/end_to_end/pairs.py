"""Heuristics for ``path`` where a backup is not just a second path: it shares, or has its pool."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...bandwidth import UNITS, Bandwidth, Claim, Units
from ...paths import Router, Trail, Weights
from ...plan import Embedding
from .problem import Problem

# Of the plain weight: it keeps a free backup short, and of two equal pairs the primary shorter.
_TRACE = 1e-3
_PASSES = 4
_MOVES = 3  # other hosts to try for a node
_TRIALS = 400  # links to route while trying moves


class _Pair(NamedTuple):
    primary: Trail
    backup: Trail
    claim: Claim


@dataclass
class Laid:
    """Hosts and pairs of paths, with the account that holds them."""

    hosts: list[int]
    account: Bandwidth
    pairs: dict[int, _Pair] = field(default_factory=dict)


class Pairs:
    """Routes primaries in their pool, and backups where they add least to theirs."""

    def __init__(self, problem: Problem, *, shared: bool) -> None:
        self.problem, self.shared = problem, shared
        self._graph, self._single = problem.graph, Router(problem.graph)
        self._costs = np.array(problem.graph.costs, np.float64)

    def risks(self, primary: Trail) -> list[int]:
        """Return the failures that a backup of ``primary`` answers."""
        transit = primary.nodes[1:-1] if self.problem.router.node_disjoint else ()
        return [*primary.links, *(~node for node in transit)]

    def cost(self, laid: Laid) -> float:
        """Return the cost of what ``laid`` adds to the ledger."""
        return float((self.problem.account.free - laid.account.free) @ self._costs) / UNITS

    def embedding(self, hosts: Sequence[int], routes: Sequence[Sequence[Trail]]) -> Embedding:
        """Return each link's primary and backup by name."""
        problem, paths = self.problem, []
        for link, trails in zip(problem.request.links, routes, strict=True):
            primary, backup = problem.graph.paths(trails, link.bandwidth)
            if self.shared:
                backup = replace(backup, shared=True, node_risks=problem.router.node_disjoint)
            paths.append((primary, backup))
        return problem.named(hosts, paths)

    def finish(self, laid: Laid) -> Embedding:
        """Return ``laid`` by name."""
        return self.embedding(laid.hosts, [laid.pairs[link][:2] for link in sorted(laid.pairs)])

    def route(self, hosts: Sequence[int], attempts: int = 1) -> Laid | None:
        """Route all links, the widest first; in each further attempt, the one that failed first."""
        order = self.problem.widest_first()
        for _ in range(attempts):
            laid = Laid(list(hosts), self.problem.account.copy())
            stuck = next((link for link in order if not self._lay(laid, link)), None)
            if stuck is None:
                return laid
            if stuck == order[0]:
                break
            order.insert(0, order.pop(order.index(stuck)))
        return None

    def improve(self, laid: Laid) -> Laid:
        """Route each link again among the others, and move nodes, for as long as that pays."""
        problem, trials = self.problem, _TRIALS
        for _ in range(_PASSES):
            before = self.cost(laid)
            for link in problem.widest_first():
                laid = self._relay(laid, laid.hosts, [link])
            for node in range(len(laid.hosts)):
                links = [k for k in problem.widest_first() if node in problem.ends[k]]
                for host in self._nearer(laid, node, links) if trials > 0 else ():
                    trials -= len(links)
                    hosts = [host if n == node else old for n, old in enumerate(laid.hosts)]
                    laid = self._relay(laid, hosts, links)
            if self.cost(laid) == before:
                break
        return laid

    def _nearer(self, laid: Laid, node: int, links: Sequence[int]) -> list[int]:
        problem, pull = self.problem, np.zeros(self._graph.size)
        for link in links:
            far = laid.hosts[sum(problem.ends[link]) - node]
            pull += problem.demands[link] * self._graph.distances(self._graph.weights, [far])
        vacant = (host for host in problem.hosts[node] if host not in laid.hosts)
        return sorted(vacant, key=pull.__getitem__)[:_MOVES]

    def _relay(self, laid: Laid, hosts: list[int], links: Sequence[int]) -> Laid:
        trial = Laid(hosts, laid.account.copy(), dict(laid.pairs))
        trial.account.book([trial.pairs.pop(link).claim for link in links], -1)
        fits = all(self._lay(trial, link) for link in links)
        return trial if fits and self.cost(trial) < self.cost(laid) * (1 - 1e-9) else laid

    def _lay(self, laid: Laid, link: int) -> bool:
        problem, account, demand = self.problem, laid.account, self.problem.demands[link]
        ends = [laid.hosts[end] for end in problem.ends[link]]
        room, best, least = account.for_spares(), None, np.inf
        for primary in dict.fromkeys(self._primaries(account, link, *ends)):
            own = (1 + 2 * _TRACE) * demand * self._graph.weights[list(primary.links)].sum()
            if own >= least:
                continue
            risks = self.risks(primary)
            growth = account.growth(risks, demand) if self.shared else np.full(len(room), demand)
            weights = np.where(
                growth <= room, (growth + _TRACE * demand) * self._graph.weights, np.inf
            )
            pair = problem.router.complete(weights, primary, problem.request.links[link].max_delay)
            if pair and (cost := own + weights[list(pair[1].links)].sum()) < least:
                best, least = (primary, pair[1], risks), cost
        if best is None:
            return False
        primary, backup, risks = best
        claim = Claim(working=[(step, demand) for step in primary.links])
        if self.shared:
            claim = claim._replace(shared=[(r, k, demand) for r in risks for k in backup.links])
        else:
            claim = claim._replace(dedicated=[(step, demand) for step in backup.links])
        account.book([claim], 1)
        laid.pairs[link] = _Pair(primary, backup, claim)
        return True

    def _primaries(
        self, account: Bandwidth, link: int, source: int, target: int
    ) -> Iterator[Trail]:
        """Yield the shortest path, its neighbours, and the halves of a pair that avoids traps."""
        problem, max_delay = self.problem, self.problem.request.links[link].max_delay
        weights: Weights = problem.weights(account.for_primaries(), link)
        if (shortest := self._single.route(weights, source, target, max_delay)) is None:
            return
        yield from shortest
        for step in shortest[0].links:
            shut = self._graph.without(weights, [step])
            yield from self._single.route(shut, source, target, max_delay) or ()
        for trail in problem.route(either_pool(account, self.shared), link, source, target) or ():
            if np.isfinite(weights[list(trail.links)]).all():
                yield trail


def either_pool(account: Bandwidth, shared: bool) -> Units:
    """Return the most that a primary or a backup could take of each link."""
    spares = account.for_spares()
    reusable = np.where(spares >= 0, account.set_aside, 0) if shared else 0
    room: Units = np.maximum(account.for_primaries(), spares + reusable)
    return room
