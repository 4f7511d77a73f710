"""Random and regular graphs, for substrates and for requests."""

import math
import random
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

from .distributions import Distribution, draw_count

ShapeName = Literal["random", "ring", "star", "waxman"]
Point = tuple[float, float]
Pairs = list[tuple[int, int]]
# Pairs of nodes to draw, over all attempts at a connected graph, before one is joined up instead.
_PATIENCE = 20_000


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A kind of connected graph, whose nodes lie at random in the unit square.

    In a ``random`` one every two nodes are joined with ``link_probability``. In a ``waxman`` one
    that falls by a factor of e over each ``reach`` of the longest distance between two nodes.
    """

    model: ShapeName = "random"
    nodes: Distribution
    link_probability: float = 0.5
    reach: float = 0.2


def generate(shape: Shape, chance: random.Random) -> tuple[list[Point], Pairs]:
    """Return the nodes' positions, and the links as pairs of their indices."""
    count = draw_count(shape.nodes, chance)
    points = [(chance.random(), chance.random()) for _ in range(count)]
    if shape.model == "star":
        return points, [(0, node) for node in range(1, count)]
    if shape.model == "ring":
        closing = [(0, count - 1)] if count > 2 else []
        return points, [(node - 1, node) for node in range(1, count)] + closing
    every = list(combinations(range(count), 2))
    odds = [shape.link_probability] * len(every)
    if shape.model == "waxman" and every:
        lengths = [math.dist(points[one], points[other]) for one, other in every]
        scale = shape.reach * max(lengths)
        odds = [shape.link_probability * math.exp(-length / scale) for length in lengths]
    for _ in range(1 + _PATIENCE // max(len(every), 100)):
        pairs = [pair for pair, odd in zip(every, odds, strict=True) if chance.random() < odd]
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
