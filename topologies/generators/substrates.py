"""The substrates that a scenario's ``generate`` makes."""

import math
import random
from itertools import combinations, pairwise, product

from ..errors import InputError
from ..formats.raw_topology import Topology
from ..parsing.limits import MAX_LINKS
from ..schema.scenario import GenerateSpec
from .graphs import Pairs, Point, Shape, generate


def generated(spec: GenerateSpec, chance: random.Random) -> Topology:
    """Return a connected graph whose nodes lie in the unit square."""
    count = int(spec.nodes or 0)
    names: list[str] = []
    if spec.shape == "fat-tree":
        names, points, pairs = _fat_tree(spec.k or 0)
    elif spec.shape == "grid":
        points, pairs = _grid(*_sides(spec, count))
    elif spec.shape == "biconnected":
        points = _scattered(count, chance)
        pairs = _biconnected(count, _link_count(spec, count, least=count), chance)
    elif spec.ratio is not None:
        points = _scattered(count, chance)
        reach = spec.reach if spec.shape == "waxman" else math.inf
        pairs = _by_distance(points, _link_count(spec, count, least=count - 1), reach, chance)
    else:
        shape = Shape(
            model=spec.shape, nodes=count, link_probability=spec.link_probability, reach=spec.reach
        )
        points, pairs = generate(shape, chance)
    if len(pairs) > MAX_LINKS:
        raise InputError(f"this makes {len(pairs):,} links; the limit is {MAX_LINKS:,}")
    names = names or [f"n{number}" for number in range(len(points))]
    return Topology(
        format="generated",
        nodes={name: {"position": point} for name, point in zip(names, points, strict=True)},
        links=[{"ends": (names[one], names[other])} for one, other in pairs],
    )


def _scattered(count: int, chance: random.Random) -> list[Point]:
    return [(chance.random(), chance.random()) for _ in range(count)]


def _link_count(spec: GenerateSpec, nodes: int, least: int) -> int:
    assert spec.ratio is not None
    links, most = math.floor(spec.ratio * nodes + 0.5), min(math.comb(nodes, 2), MAX_LINKS)
    if most < least:
        raise InputError(f"a {spec.shape} graph needs at least 3 nodes")
    if not least <= links <= most:
        raise InputError(
            f"a {spec.shape} graph of {nodes} nodes can have {least:,} to {most:,} links, not "
            f"{links:,}; give a ratio from {least / nodes:.4g} to {most / nodes:.4g}"
        )
    return links


def _sides(spec: GenerateSpec, count: int) -> tuple[int, int]:
    if spec.rows and spec.columns:
        return spec.rows, spec.columns
    rows = next(rows for rows in range(math.isqrt(count), 0, -1) if count % rows == 0)
    return rows, count // rows


def _grid(rows: int, columns: int) -> tuple[list[Point], Pairs]:
    side = max(rows - 1, columns - 1, 1)
    points = [(column / side, row / side) for row, column in product(range(rows), range(columns))]
    across = [(node - 1, node) for node in range(len(points)) if node % columns]
    return points, sorted(across + [(node - columns, node) for node in range(columns, len(points))])


def _fat_tree(k: int) -> tuple[list[str], list[Point], Pairs]:
    """Return the switches of Al-Fares' fat tree: k pods under (k/2)² core switches."""
    half = k // 2
    pods = list(product(range(k), range(half)))
    layers = [
        [f"core{number}" for number in range(half**2)],
        [f"agg{pod}-{number}" for pod, number in pods],
        [f"edge{pod}-{number}" for pod, number in pods],
    ]
    names = [name for layer in layers for name in layer]
    points = [
        ((place + 0.5) / len(layer), 1 - level / 2)
        for level, layer in enumerate(layers)
        for place in range(len(layer))
    ]
    pairs = []
    for (pod, number), port in product(pods, range(half)):
        aggregation = half**2 + pod * half + number
        pairs.append((number * half + port, aggregation))
        pairs.append((aggregation, half**2 + len(pods) + pod * half + port))
    return names, points, sorted(pairs)


def _biconnected(nodes: int, links: int, chance: random.Random) -> Pairs:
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


def _by_distance(points: list[Point], links: int, reach: float, chance: random.Random) -> Pairs:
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
