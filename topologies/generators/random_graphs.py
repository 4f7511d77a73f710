"""Random connected graphs with an exact number of links."""

import math
import random
from itertools import combinations, pairwise

from ..model.shapes import Pairs, Point


def biconnected(nodes: int, links: int, chance: random.Random) -> Pairs:
    """Grow a cycle by ears, which is how every 2-connected graph can be made (Whitney, 1932)."""
    order = chance.sample(range(nodes), nodes)
    ears = chance.randint(0, min(links - nodes, nodes - 3))
    cuts = [*sorted(chance.sample(range(3, nodes), ears)), nodes]
    paths = [[*order[: cuts[0]], order[0]]]
    for start, stop in pairwise(cuts):
        one, other = chance.sample(order[:start], 2)
        paths.append([one, *order[start:stop], other])
    pairs = {(min(step), max(step)) for path in paths for step in pairwise(path)}
    while len(pairs) < links:
        chord = chance.sample(order, 2)
        pairs.add((min(chord), max(chord)))
    return sorted(pairs)


def waxman(points: list[Point], links: int, reach: float, chance: random.Random) -> Pairs:
    """Draw pairs in turn with Waxman's odds, holding back the links that connecting it needs."""
    every = list(combinations(range(len(points)), 2))
    lengths = [math.dist(points[one], points[other]) for one, other in every]
    scale = reach * max(lengths, default=1)
    # Each pair waits an exponential time at the rate of its odds; this is that time's logarithm.
    turns = [math.log(chance.expovariate(1) or 1e-300) + length / scale for length in lengths]
    part, spare, pairs = list(range(len(points))), links - len(points) + 1, Pairs()
    for index in sorted(range(len(every)), key=turns.__getitem__):
        if len(pairs) == links:
            break
        one, other = (part[node] for node in every[index])
        if one != other:
            part = [one if each == other else each for each in part]
        elif spare:
            spare -= 1
        else:
            continue
        pairs.append(every[index])
    return sorted(pairs)
