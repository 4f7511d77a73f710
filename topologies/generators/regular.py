"""Grids and fat trees, which involve no random choice."""

from itertools import product

from ..model.shapes import Pairs, Point


def grid(rows: int, columns: int) -> tuple[list[Point], Pairs]:
    """Return the positions and links of a grid, with its nodes numbered row by row."""
    side = max(rows - 1, columns - 1, 1)
    points = [(column / side, row / side) for row, column in product(range(rows), range(columns))]
    across = [(node - 1, node) for node in range(len(points)) if node % columns]
    return points, sorted(across + [(node - columns, node) for node in range(columns, len(points))])


def fat_tree(k: int) -> tuple[list[str], list[Point], Pairs]:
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
