"""Draw connected graphs of a given shape, for substrates and for random requests."""

import math
import random
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

from .distributions import Distribution, draw_count

ShapeName = Literal["random", "ring", "star", "waxman"]
Point = tuple[float, float]
Pairs = list[tuple[int, int]]
# A random graph is drawn again until it is connected, or until about this many pairs of nodes have
# been tried in all. The components of the last attempt are then joined by their shortest links.
_MAX_PAIR_DRAWS = 20_000


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A family of connected graphs, whose nodes lie at random in the unit square.

    Attributes
    ----------
    model
        ``"random"``, ``"waxman"``, ``"ring"`` or ``"star"``.
    nodes
        The number of nodes, or a distribution of it.
    link_probability
        In a ``random`` graph, the probability that any two nodes are joined. In a ``waxman`` graph,
        that probability at distance zero.
    reach
        In a ``waxman`` graph, the distance over which the probability falls by a factor of e, as a
        share of the longest distance between two nodes.
    """

    model: ShapeName = "random"
    nodes: Distribution
    link_probability: float = 0.5
    reach: float = 0.2


def draw_graph(shape: Shape, rng: random.Random) -> tuple[list[Point], Pairs]:
    """Return the nodes' positions, and the links as pairs of their indices."""
    count = draw_count(shape.nodes, rng)
    points = [(rng.random(), rng.random()) for _ in range(count)]
    if shape.model == "star":
        return points, [(0, node) for node in range(1, count)]
    if shape.model == "ring":
        closing = [(0, count - 1)] if count > 2 else []
        return points, [(node - 1, node) for node in range(1, count)] + closing
    every = list(combinations(range(count), 2))
    probabilities = [shape.link_probability] * len(every)
    if shape.model == "waxman" and every:
        lengths = [math.dist(points[one], points[other]) for one, other in every]
        scale = shape.reach * max(lengths)
        probabilities = [shape.link_probability * math.exp(-length / scale) for length in lengths]
    for _ in range(1 + _MAX_PAIR_DRAWS // max(len(every), 100)):
        pairs = [
            pair
            for pair, probability in zip(every, probabilities, strict=True)
            if rng.random() < probability
        ]
        parts = _components(count, pairs)
        if len(parts) <= 1:
            return points, pairs
    joined = max(parts, key=len)
    for part in parts:
        if part is not joined:
            bridges = ((min(one, other), max(one, other)) for one in part for other in joined)
            pairs.append(min(bridges, key=lambda pair: math.dist(*(points[n] for n in pair))))
            joined += part
    return points, sorted(pairs)


def _components(count: int, pairs: Pairs) -> list[list[int]]:
    part_of = [[node] for node in range(count)]
    for one, other in pairs:
        if part_of[one] is not part_of[other]:
            smaller, larger = sorted((part_of[one], part_of[other]), key=len)
            larger += smaller
            for node in smaller:
                part_of[node] = larger
    return [part for node, part in enumerate(part_of) if part[0] == node]
