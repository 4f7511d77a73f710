"""One request on given hosts: its candidate lightpaths, and the spectrum that is free for them."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....topologies import Request
from ...embedding.candidate_hosts import hall_violation
from ...embedding.node_mapping import greedy
from ...embedding.overlay import first_hosts
from ...embedding.problem import Problem
from ...paths import Graph, IndexedPath, Weights, graph_of
from ...paths.candidates import k_shortest
from ...paths.routing import meets_delay_bound
from ...plans.model import Embedding, Path, Promise, Rejection
from ...resources.ledger import Ledger
from ...spectrum import SLOT
from ...units import UNITS
from .options import SqueezeOptions


class Choice(NamedTuple):
    """A path with a mode that reaches its end: Mbit/s, slots of 12.5 GHz, and their cost."""

    trail: IndexedPath
    rate: float
    width: int
    cost: float


@dataclass(frozen=True)
class Lightpaths:
    """Each virtual link's choices, with the slot at which each starts."""

    links: Sequence[Sequence[tuple[Choice, int]]]
    optimal: bool = False
    gap: float | None = None

    def score(self) -> tuple[float, int]:
        """Return objective (5.8) without its small weight: the slots, and then the lightpaths."""
        every = [choice for own in self.links for choice, _ in own]
        return round(sum(choice.cost for choice in every), 9), len(every)


class Spectrum:
    """A bit for each free slot of each link. Lightpaths start at multiples of ``step``."""

    def __init__(self, free: list[int], step: int) -> None:
        self.free, self.step = free, step
        self._grid = sum(1 << slot for slot in range(0, max(free, default=0).bit_length(), step))

    def copy(self) -> "Spectrum":
        """Return an independent copy."""
        twin = copy.copy(self)
        twin.free = self.free.copy()
        return twin

    def starts(self, steps: Iterable[int], width: int) -> int:
        """Return a bit for each slot at which ``width`` slots are free on all these links."""
        common = -1
        for step in steps:
            common &= self.free[step]
        found = self._grid
        for shift in range(width):
            found &= common >> shift
        return found

    def room(self, steps: Iterable[int], width: int) -> int:
        """Return how many lightpaths of this width fit side by side."""
        starts, count = self.starts(steps, width), 0
        while starts:
            starts, count = starts >> (starts & -starts).bit_length() - 1 + width, count + 1
        return count

    def take(self, choice: Choice) -> int | None:
        """Take the first slots that fit, and return where they start."""
        if not (starts := self.starts(choice.trail.links, choice.width)):
            return None
        self.flip(choice, start := (starts & -starts).bit_length() - 1)
        return start

    def flip(self, choice: Choice, start: int) -> None:
        """Take these slots if they are free, or else give them back."""
        for step in choice.trail.links:
            self.free[step] ^= (1 << choice.width) - 1 << start


@lru_cache(maxsize=8)
def _lengths(graph: Graph) -> Weights:
    return np.array([link.km + 1e-6 for link in graph.substrate.links])


@lru_cache(maxsize=20_000)
def _shortest(graph: Graph, source: int, target: int, count: int) -> list[IndexedPath]:
    """Return the shortest paths, and the shortest disjoint ones, which they may all overlap."""
    lengths = _lengths(graph)
    trails = k_shortest(graph, lengths, source, target, count)
    for size in (2, 3) if count > 1 else ():
        trails += graph.disjoint(lengths, source, target, size, nodes=False) or ()
    return list(dict.fromkeys(trails))


def _free_slots(ledger: Ledger) -> list[int]:
    return [
        ledger.spectrum.free_mask(link) if alive else 0
        for link, alive in enumerate(ledger.bandwidth.free >= 0)
    ]


def placements(ledger: Ledger, request: Request, options: SqueezeOptions) -> Iterator[list[int]]:
    """Yield hosts to try: those near each other, and then those with most spectrum around them."""
    problem, modes = Problem(ledger, request, Promise()), options.optics().modes
    if all(len(hosts) == 1 for hosts in problem.hosts):
        yield [host for (host,) in problem.hosts]
        return
    efficiency = max(rate / ghz for rate, ghz, _ in modes)
    slots = np.array([free.bit_count() for free in _free_slots(ledger)], np.int64)
    slots[_lengths(problem.graph) > max(km for _, _, km in modes) + 1e-5] = 0
    # A link may be split, so a fibre counts as wider than it is.
    problem.free = (slots * SLOT * efficiency * options.max_splits * UNITS).astype(np.int64)
    degree = np.bincount(problem.graph.end_array.ravel(), (slots > 0).repeat(2), problem.graph.size)
    roomy = [
        [host for host in hosts if degree[host] > (options.bsr > 0)] for hosts in problem.hosts
    ]
    problem.hosts = problem.hosts if hall_violation(roomy) else roomy
    yield (first := first_hosts(problem))
    if (second := greedy(problem)) != first:
        yield second


class Slice:
    """``choices`` has, for each virtual link, what could be lit for it on the free ``spectrum``."""

    def __init__(
        self, ledger: Ledger, request: Request, options: SqueezeOptions, hosts: list[int]
    ) -> None:
        self.problem, self.options, self.hosts = Problem(ledger, request, Promise()), options, hosts
        self.graph, self.optics = graph_of(ledger.substrate), options.optics()
        self.spectrum = Spectrum(_free_slots(ledger), round(self.optics.slot / SLOT))
        self.demands = [link.bandwidth for link in request.links]
        self.trails = [
            [
                trail
                for trail in _shortest(self.graph, hosts[one], hosts[other], options.paths)
                if meets_delay_bound(self.graph, trail, link.max_delay)
            ]
            for link, (one, other) in zip(request.links, self.problem.ends, strict=True)
        ]
        self.choices = [
            [each for trail in own for each in self.modes(trail)] for own in self.trails
        ]

    def grain(self) -> float:
        """Return what any two costs differ by at least, or 0 if link costs are too fine to tell.

        All lightpaths together weigh less than half of it, which breaks ties and no more.
        """
        scaled = [cost * 1000 for cost in set(self.graph.costs)]
        if any(abs(cost - round(cost)) > 1e-7 for cost in scaled):
            return 0.0
        return math.gcd(*map(round, scaled)) / 1000 or 1.0

    def km(self, trail: IndexedPath) -> float:
        """Return a path's length."""
        return sum(self.graph.substrate.links[step].km for step in trail.links)

    def modes(self, trail: IndexedPath, *, every: bool = False) -> list[Choice]:
        """Return the modes that reach and fit; unless ``every``, those that no other one beats."""
        km, cost, found = self.km(trail), self.graph.cost([trail]), list[Choice]()
        for rate, ghz, reach in sorted(self.optics.modes, key=lambda mode: (mode[1], -mode[0])):
            width, beaten = round(ghz / SLOT), not every and found and found[-1].rate >= rate
            if reach >= km - 1e-7 and not beaten and self.spectrum.starts(trail.links, width):
                found.append(Choice(trail, rate, width, cost * width))
        return found

    def fault(self) -> Rejection | None:
        """Name a link that cannot be lit even on its own."""
        for link, choices in zip(self.problem.request.links, self.choices, strict=True):
            shared = set.intersection(*(set(c.trail.links) for c in choices)) if choices else set()
            if not choices:
                cause = "no path has a mode that reaches, free spectrum, and a delay within bounds"
            elif shared and self.options.bsr:
                cause = (
                    f"every usable path crosses link {self.graph.substrate.links[min(shared)].name}"
                )
            elif max(choice.rate for choice in choices) * self.options.max_splits < link.bandwidth:
                cause = f"{self.options.max_splits} lightpaths cannot carry its bandwidth"
            else:
                continue
            return Rejection(f"link {link}: {cause}", proven=True)
        return None

    def embedding(self, lit: Lightpaths, pinned: bool) -> Embedding:
        """Return ``lit`` by name. Each lightpath falls back on the others, the widest first."""
        links = []
        for link, own in zip(self.problem.request.links, lit.links, strict=True):
            ordered, paths = sorted(own, key=lambda each: (-each[0].rate, each)), list[Path]()
            for choice, start in ordered:
                primary = self.graph.path(choice.trail, "primary", choice.rate)
                paths.append(replace(primary, spectrum=(start * SLOT, choice.width * SLOT)))
                for trail in dict.fromkeys(other.trail for other, _ in ordered):
                    if trail != choice.trail:
                        backup = self.graph.path(trail, "backup", choice.rate)
                        paths.append(replace(backup, via=link.ends))
            links.append(paths)
        named = self.problem.named(self.hosts, links)
        return replace(named, optimal=lit.optimal and pinned, gap=lit.gap if pinned else None)
