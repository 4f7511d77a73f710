"""Place the names of nodes on a map so that they do not overlap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..text import shortened

Points = NDArray[np.float64]
FONT_SIZE = 9.0
_LONGEST_NAME = 24
_ZOOMS = (1, 2, 4, 8)
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_GAPS = np.where(_SIDES.all(axis=1), 4, 7)[:, None]
_TAG_PLACES, _TAG_HALF = np.array([(0, 13), (0, -13)]), np.array([12, 6])


@dataclass(frozen=True)
class NodeLabel:
    """The name of a substrate node, whose centre is (``dx``, ``dy``) points from the node.

    ``min_zoom`` is the lowest zoom factor at which the name fits. The tag that names the virtual
    nodes on this host goes ``tag_dy`` points below the node.
    """

    text: str
    dx: float
    dy: float
    min_zoom: int
    tag_dy: int


def place_labels(
    names: Sequence[str], points: Points, curves: Points, map_size: tuple[float, float]
) -> dict[str, NodeLabel]:
    """Place the names greedily, in the order given.

    A name goes on the side of its node where it covers no node and no earlier name, and the least
    of the links. If there is no such side, the name is tried again at the next zoom factor.
    """
    # Points along each link's quadratic Bezier curve.
    t = np.linspace(0, 1, 24)[:, None]
    link_points = (np.hstack([(1 - t) ** 2, 2 * t * (1 - t), t**2]) @ curves).reshape(-1, 2)
    texts = [shortened(name, _LONGEST_NAME) for name in names]
    halves = np.array([(_width(text) / 2, FONT_SIZE * 0.6) for text in texts])
    offsets, zooms = np.zeros_like(points), np.zeros(len(names), dtype=int)

    def overlaps(centres: Points, half: Points, zoom: int) -> NDArray[np.int64]:
        """Count what a box at each centre would cover: names, nodes and the map's edge."""
        shown = zooms > 0
        count = _count_within(centres, points[shown] * zoom + offsets[shown], half + halves[shown])
        count += _count_within(centres, points * zoom, half + 3)
        count += ((centres < half) | (centres + half > zoom * np.array(map_size))).any(axis=1)
        return count

    for zoom in _ZOOMS:
        for index in np.flatnonzero(zooms == 0).tolist():
            tried = _SIDES * (halves[index] + _GAPS)
            centres = points[index] * zoom + tried
            clashes = overlaps(centres, halves[index], zoom)
            best = np.lexsort(
                (_count_within(centres, link_points * zoom, halves[index] + 1), clashes)
            )[0]
            if not clashes[best] or zoom == _ZOOMS[-1]:
                offsets[index], zooms[index] = tried[best], zoom
    labels = {}
    for index, (dx, dy) in enumerate(offsets.round(1).tolist()):
        clashes = overlaps(points[index] + _TAG_PLACES, _TAG_HALF, 1)
        tag_dy = _TAG_PLACES[int(dy > 0) if dy else np.argmin(clashes), 1]
        labels[names[index]] = NodeLabel(texts[index], dx, dy, int(zooms[index]), int(tag_dy))
    return labels


def _width(text: str) -> float:
    """Estimate the width of a text in points. The true width depends on the viewer's font."""
    return FONT_SIZE * sum(0.58 if c.islower() else 0.68 if c.isascii() else 1 for c in text)


def _count_within(centres: Points, points: Points, reach: Points) -> NDArray[np.int64]:
    """Count the points that lie within ``reach`` of each centre, in both x and y."""
    near = np.abs(centres[:, None] - points) < reach
    counts: NDArray[np.int64] = (near[..., 0] & near[..., 1]).sum(axis=1)
    return counts
