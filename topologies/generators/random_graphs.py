"""Random connected graphs with an exact number of links."""

import math
import random
from itertools import combinations, pairwise

from ..model.shapes import Pairs, Point


def biconnected(nodes: int, links: int, rng: random.Random) -> Pairs:
    """Return the links of a random 2-connected graph.

    It starts as a cycle and grows by ears, which are paths between two nodes that it has already.
    Every 2-connected graph can be made in this way (Whitney, 1932).
    """
    order = rng.sample(range(nodes), nodes)
    ears = rng.randint(0, min(links - nodes, nodes - 3))
    cuts = [*sorted(rng.sample(range(3, nodes), ears)), nodes]
    paths = [[*order[: cuts[0]], order[0]]]
    for start, stop in pairwise(cuts):
        one, other = rng.sample(order[:start], 2)
        paths.append([one, *order[start:stop], other])
    pairs = {(min(step), max(step)) for path in paths for step in pairwise(path)}
    while len(pairs) < links:
        chord = rng.sample(order, 2)
        pairs.add((min(chord), max(chord)))
    return sorted(pairs)


def waxman(points: list[Point], links: int, reach: float, rng: random.Random) -> Pairs:
    """Return exactly ``links`` links that connect ``points``, drawn with Waxman's probabilities.

    Pairs are drawn without replacement. One that closes a cycle is skipped if all the remaining
    links are needed to connect the graph. An infinite ``reach`` makes all pairs equally likely.
    """
    every = list(combinations(range(len(points)), 2))
    lengths = [math.dist(points[one], points[other]) for one, other in every]
    scale = reach * max(lengths, default=1)
    # To draw pairs in proportion to their probabilities, give each an exponential waiting time
    # with its probability as the rate, and sort by the logarithms of those times.
    log_waits = [math.log(rng.expovariate(1) or 1e-300) + length / scale for length in lengths]
    part, extra_links, pairs = list(range(len(points))), links - len(points) + 1, Pairs()
    for index in sorted(range(len(every)), key=log_waits.__getitem__):
        if len(pairs) == links:
            break
        one, other = (part[node] for node in every[index])
        if one != other:
            part = [one if each == other else each for each in part]
        elif extra_links:
            extra_links -= 1
        else:
            continue
        pairs.append(every[index])
    return sorted(pairs)
