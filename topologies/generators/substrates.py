"""Pick the generator for a scenario's ``generate``, and make a topology of its graph."""

import math
import random

from ..errors import InputError
from ..formats.raw_topology import Topology
from ..model.shapes import Point, Shape, draw_graph
from ..parsing.limits import MAX_LINKS
from ..schema.scenario import GenerateSpec
from .random_graphs import biconnected, waxman
from .regular import fat_tree, grid


def generate_topology(spec: GenerateSpec, rng: random.Random) -> Topology:
    """Return a connected graph whose nodes lie in the unit square."""
    count = int(spec.nodes or 0)
    names: list[str] = []
    if spec.shape == "fat-tree":
        names, points, pairs = fat_tree(spec.k or 0)
    elif spec.shape == "grid":
        points, pairs = grid(*_sides(spec, count))
    elif spec.shape == "biconnected":
        points = _scattered(count, rng)
        pairs = biconnected(count, _link_count(spec, count, least=count), rng)
    elif spec.ratio is not None:
        points = _scattered(count, rng)
        reach = spec.reach if spec.shape == "waxman" else math.inf
        pairs = waxman(points, _link_count(spec, count, least=count - 1), reach, rng)
    else:
        shape = Shape(
            model=spec.shape, nodes=count, link_probability=spec.link_probability, reach=spec.reach
        )
        points, pairs = draw_graph(shape, rng)
    if len(pairs) > MAX_LINKS:
        raise InputError(f"this makes {len(pairs):,} links; the limit is {MAX_LINKS:,}")
    names = names or [f"n{number}" for number in range(len(points))]
    return Topology(
        format="generated",
        nodes={name: {"position": point} for name, point in zip(names, points, strict=True)},
        links=[{"ends": (names[one], names[other])} for one, other in pairs],
    )


def _scattered(count: int, rng: random.Random) -> list[Point]:
    return [(rng.random(), rng.random()) for _ in range(count)]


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
    """Return a grid's rows and columns: as given, or the squarest with ``count`` nodes."""
    if spec.rows and spec.columns:
        return spec.rows, spec.columns
    rows = next(rows for rows in range(math.isqrt(count), 0, -1) if count % rows == 0)
    return rows, count // rows
