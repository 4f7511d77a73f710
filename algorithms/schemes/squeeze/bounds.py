"""Lower bounds on a connection's cost that need no integer program.

They count slots as a flow. No path is shorter than the shortest, so no mode is better than those
that reach that far. That gives the fewest slots that carry the demand, and the fewest that must
avoid any one fibre.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from ...optimisation import deadline
from ...paths import Weights
from .lightpaths import narrowest_cover
from .slice import KM_PER_HOP, Connection, Demand, Slice, fibre_lengths

_MOST_DISJOINT = 4


class Bounds:
    """The bounds of one slice. A bound is infinite if the connection is impossible."""

    def __init__(self, network_slice: Slice) -> None:
        self._slice, self._graph = network_slice, network_slice.graph
        self.usable = network_slice.usable(network_slice.spectrum)
        self._costs = self.usable + self._graph.costs
        self.km_from = cache(self._km_from)
        self.cost = cache(self._cost)
        self._marginal_costs = cache(self._disjoint_marginal_costs)

    def _km_from(self, host: int) -> Weights:
        km = self._graph.distances(self.usable + fibre_lengths(self._graph), [host])
        return km - KM_PER_HOP * self._graph.size

    def slots(self, demand: Demand, km: float) -> tuple[float, float]:
        """Return the fewest slots of a connection this long: in all, and that avoid any fibre."""
        modes, most = self._slice.useful_modes(km, demand.rate), self._slice.options.max_splits
        whole = narrowest_cover(modes, demand.rate, most)
        kept = narrowest_cover(modes, demand.kept, most - 1)
        if whole is None or kept is None:
            return math.inf, math.inf
        avoiding = sum(mode.width for mode in kept)
        return max(sum(mode.width for mode in whole), avoiding + modes[0].width), avoiding

    def rough_costs(self, demand: Demand, host: int) -> Weights:
        """Return a bound from ``host`` to every node, as if all slots took the cheapest path."""
        distances, slots = self._graph.distances(self._costs, [host]), self.slots(demand, 0)[0]
        return distances * slots if math.isfinite(slots) else np.full(len(distances), np.inf)

    def _cost(self, connection: Connection) -> float:
        """Return the least cost of a flow of enough slots, of which no fibre has too many."""
        demand, source, target = connection
        km = self.km_from(source)[target]
        whole, avoiding = self.slots(demand, km)
        if math.isinf(whole):
            return math.inf
        marginals, least = self._marginal_costs(source, target), math.inf
        widths = [mode.width for mode in self._slice.useful_modes(km, demand.rate)]
        for on_one_fibre in range(widths[0], int(whole) + 1, math.gcd(*widths)):
            left, cost = max(whole, on_one_fibre + avoiding), 0.0
            for marginal in marginals[:-1]:
                cost, left = cost + min(left, on_one_fibre) * marginal, max(left - on_one_fibre, 0)
            least = min(least, cost + left * marginals[-1] if left else cost)
        return least

    def _disjoint_marginal_costs(self, source: int, target: int) -> list[float]:
        """Return what each further disjoint path adds to the least cost. It never falls."""
        totals = [0.0]
        while len(totals) <= _MOST_DISJOINT and math.isfinite(totals[-1]):
            deadline.check()
            paths = self._graph.disjoint(self._costs, source, target, len(totals), nodes=False)
            totals.append(self._graph.cost(paths) if paths else math.inf)
        return [more - fewer for fewer, more in pairwise(totals)]

    def has_room(self, host: int, slots: Iterable[tuple[float, float]]) -> bool:
        """Return whether the fibres at a host can hold connections that need these ``slots``."""
        free = self._slice.spectrum.free
        rooms = [free[k].bit_count() for k, _ in self._graph.incident[host] if not self.usable[k]]
        whole, avoiding = map(sum, zip((0, 0), *slots, strict=True))
        return bool(whole <= sum(rooms) and avoiding <= sum(rooms) - max(rooms, default=0))

    def fit_at_hosts(self, connections: Sequence[Connection]) -> bool:
        """Return whether every host has room for the connections that end there."""
        ending: dict[int, list[tuple[float, float]]] = {}
        for demand, source, target in connections:
            for host in source, target:
                ending.setdefault(host, []).append(self.slots(demand, self.km_from(source)[target]))
        return all(self.has_room(host, slots) for host, slots in ending.items())
